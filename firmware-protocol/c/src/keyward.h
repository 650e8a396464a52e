/* The device's end of Keyward's protocol, version 1 (docs/firmware-protocol.md).
 *
 * A board describes itself in a kw_board, hands each packet to kw_receive, and
 * calls kw_poll often. The library is C99, and has no heap and no mutable globals.
 * Call it from one thread, never from an interrupt or from one of its callbacks.
 */
#ifndef KEYWARD_H
#define KEYWARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  KW_KEY_SIZE = 16,
  KW_NONCE_SIZE = 16,
  KW_MAX_PACKET = 192,
  KW_MAX_BADGE = 32,
  KW_MAX_KEYS = 32,
  KW_MAX_TAG = 16,
  KW_MAX_FIRMWARE = 32
};

/* The bits of kw_board.features. */
enum {
  KW_HAS_READER = 0x01,
  KW_HAS_KEYPAD = 0x02,
  KW_HAS_SIGNALS = 0x04,
  KW_HAS_DISPLAY = 0x08,
  KW_HAS_SLOT_LIGHTS = 0x10,
  KW_HAS_PRESENCE = 0x20,
  KW_HAS_TAGS = 0x40
};

typedef enum { KW_DONE, KW_UNSUPPORTED, KW_NO_SUCH_OUTPUT, KW_FAILED, KW_LATE } kw_result;

typedef enum { KW_GRANTED = 1, KW_DENIED, KW_WAITING, KW_ALARM } kw_signal;

typedef struct {
  bool open;        /* The latch is not engaged. */
  bool present;     /* Something is in the slot. */
  uint8_t tag_size; /* 0 unless something is present and its tag was read. */
  uint8_t tag[KW_MAX_TAG];
} kw_slot;

/* A board's hardware. Each callback gets the context given to kw_start, and must
 * not keep its pointers. Outputs, inputs and slots count from 1. */
typedef struct {
  const char *firmware; /* Name and version in printable ASCII, cut to KW_MAX_FIRMWARE. */
  uint8_t outputs;      /* Those of the slots included. */
  uint8_t inputs;
  uint8_t slots;
  uint16_t features;

  /* Milliseconds from any origin. */
  uint32_t (*now)(void *context);
  /* Gives bytes that it has never given under this key, across all reboots: from
   * a true generator, or kw_identity_nonce. After false, no new session starts. */
  bool (*nonce)(void *context, uint8_t nonce[KW_NONCE_SIZE]);
  /* Sends a packet now or never: publish it, or pass it to kw_frame_write. */
  void (*send)(void *context, const uint8_t *packet, size_t size);

  /* The present state. input and slot may be NULL on a board that has none, and
   * tamper on one without a case switch. slot gets a zeroed state to fill in. */
  bool (*input)(void *context, uint8_t number);
  void (*slot)(void *context, uint8_t number, kw_slot *state);
  bool (*tamper)(void *context);

  /* The commands, already checked. One that is NULL is unsupported. The board
   * itself must end an unlock after ms, whatever becomes of the session. */
  kw_result (*unlock)(void *context, uint8_t output, uint32_t ms);
  kw_result (*relock)(void *context, uint8_t output);
  kw_result (*signal)(void *context, kw_signal signal);
  kw_result (*light)(void *context, uint32_t ms, const uint8_t *bitmap, size_t size);
  /* text has no terminator, and is not checked to be UTF-8. */
  kw_result (*show)(void *context, uint32_t ms, const char *text, size_t size);
} kw_board;

/* The fields of kw_session and kw_device are private. */
typedef struct {
  bool live;
  uint8_t keys[2 * KW_KEY_SIZE]; /* The command key, then the report key. */
  uint32_t sent, expected, peer_clock, heard;
} kw_session;

typedef struct {
  const kw_board *board;
  void *context;
  uint8_t key[KW_KEY_SIZE];
  uint8_t answer_key[32];
  uint8_t nonce[KW_NONCE_SIZE];
  bool has_nonce;
  kw_session session;
} kw_device;

/* Readies a device. board must outlive it. After false, for want of a nonce or
 * because the cryptography failed, the device stays silent. */
bool kw_start(kw_device *device, const kw_board *board, void *context, const uint8_t key[KW_KEY_SIZE]);

/* Takes any bytes as one packet, and obeys and answers it if it is good. */
void kw_receive(kw_device *device, const uint8_t *packet, size_t size);

/* Ends a silent session and erases its keys. Returns whether there is a session. */
bool kw_poll(kw_device *device);

/* Each of these sends one report at once. It returns false, and keeps nothing for
 * later, without a session or if the protocol cannot carry the value. */

/* bits is the length of a Wiegand frame, or 0 for a card's id. */
bool kw_report_badge(kw_device *device, uint8_t bits, const uint8_t *data, size_t size);
bool kw_report_keys(kw_device *device, const char *keys, size_t count);
/* These read the state through the board's callback. Call them on each change. */
bool kw_report_input(kw_device *device, uint8_t number);
bool kw_report_slot(kw_device *device, uint8_t number);
bool kw_report_tamper(kw_device *device);

/* Serial frames. */

/* Collects a frame. All zeros is ready for use. */
typedef struct {
  uint8_t packet[KW_MAX_PACKET + 4];
  uint8_t size;
  bool escaped, broken;
} kw_frame_reader;

/* Takes the line's next byte. If that completes a sound frame, returns the size of
 * reader->packet, which lasts until the next call. Otherwise returns 0. */
size_t kw_frame_read(kw_frame_reader *reader, uint8_t byte);

/* Passes a packet's frame to put, byte by byte. */
void kw_frame_write(const uint8_t *packet, size_t size, void (*put)(void *context, uint8_t byte), void *context);

/* The key and the boot number, for a board without a true random source. */

enum { KW_STORAGE_SIZE = 536, KW_SETUP_ID_SIZE = 4 };

/* KW_STORAGE_SIZE bytes that are written singly, as in an EEPROM. A power cut may
 * leave any value in the byte being written, but must not change another. */
typedef struct {
  uint8_t (*read)(void *context, uint16_t address);
  void (*write)(void *context, uint16_t address, uint8_t byte);
  void *context;
} kw_storage;

typedef struct {
  uint8_t key[KW_KEY_SIZE];
  uint8_t next_nonce[KW_NONCE_SIZE]; /* Private. */
} kw_identity;

/* Stores a key, and returns whether it reads back. setup_id must be new random
 * bytes: they keep nonces apart even if the key has been in a board before. A
 * power cut leaves the old key, the new one or none. */
bool kw_identity_store(const kw_storage *storage, const uint8_t key[KW_KEY_SIZE],
                       const uint8_t setup_id[KW_SETUP_ID_SIZE]);

/* Loads the key and raises the boot number. After false the board must not answer:
 * it has no key, has lost its count, or cannot write. */
bool kw_identity_boot(kw_identity *identity, const kw_storage *storage);

/* Gives the next nonce of this boot. */
void kw_identity_nonce(kw_identity *identity, uint8_t nonce[KW_NONCE_SIZE]);

#ifdef __cplusplus
}
#endif
#endif
