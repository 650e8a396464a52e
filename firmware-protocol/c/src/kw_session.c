/* Packets: the handshake, sealing and opening. */
#include "kw_session.h"

#include <string.h>

#include "kw_bytes.h"
#include "kw_crypto.h"

enum { VERSION = 1 };
enum { CALL = 0x01, ACCEPT = 0x02, COMMAND = 0x03, ANSWER = 0x81, REPORT = 0x82 };
enum { LIFE_MS = 2000, MAX_AHEAD_MS = 3000, SILENCE_MS = 3500 };
enum {
  CALL_SIZE = 2 + KW_NONCE_SIZE,
  ANSWER_BODY = 3 + 2 * KW_NONCE_SIZE + 4,
  ANSWER_TAG = 16,
  HEADER = 2 + 4, /* of a Command or a Report, to the end of the counter */
  ACCEPT_HEADER = HEADER + KW_NONCE_SIZE,
  CLOCKS = 8 /* the clock and the deadline that start a plaintext */
};

/* HKDF's info, with the number of its only block. */
static const char answer_info[] = "keyward 1 answer\x01";
static const char session_info[] = "keyward 1 session\x01";

static bool derive(const kw_device *device, const uint8_t *salt, size_t salt_size, const char *info,
                   uint8_t out[KW_HMAC_SIZE]) {
  uint8_t extracted[KW_HMAC_SIZE];
  bool ok = kw_hmac_sha256(salt, salt_size, device->key, KW_KEY_SIZE, extracted) &&
            kw_hmac_sha256(extracted, sizeof extracted, (const uint8_t *)info, strlen(info), out);
  kw_erase(extracted, sizeof extracted);
  return ok;
}

static uint32_t read_clock(const kw_device *device) { return device->board->now(device->context); }

static void pick_nonce(kw_device *device) { device->has_nonce = device->board->nonce(device->context, device->nonce); }

bool kw_start(kw_device *device, const kw_board *board, void *context, const uint8_t key[KW_KEY_SIZE]) {
  const uint8_t empty_salt[KW_HMAC_SIZE] = {0};
  memset(device, 0, sizeof *device);
  device->board = board;
  device->context = context;
  memcpy(device->key, key, KW_KEY_SIZE);
  if (derive(device, empty_salt, sizeof empty_salt, answer_info, device->answer_key)) pick_nonce(device);
  return device->has_nonce;
}

bool kw_poll(kw_device *device) {
  kw_session *session = &device->session;
  if (session->live && (read_clock(device) - session->heard >= SILENCE_MS || session->sent == UINT32_MAX)) {
    kw_erase(session, sizeof *session);
  }
  return session->live;
}

bool kw_send_report(kw_device *device, kw_report *report) {
  kw_session *session = &device->session;
  uint8_t *packet = report->packet, nonce[KW_GCM_NONCE_SIZE] = {0};
  size_t size = CLOCKS + report->size;
  report->size = 0;
  if (!kw_poll(device)) return false;

  uint32_t now = read_clock(device);
  packet[0] = VERSION;
  packet[1] = REPORT;
  kw_put32(packet + 2, session->sent);
  kw_put32(nonce + 8, session->sent++);
  kw_put32(packet + HEADER, now);
  kw_put32(packet + HEADER + 4, session->peer_clock + (now - session->heard) + LIFE_MS);
  if (!kw_gcm_seal(session->keys + KW_KEY_SIZE, nonce, packet, HEADER, packet + HEADER, size)) return false;
  device->board->send(device->context, packet, HEADER + size + KW_GCM_TAG_SIZE);
  return true;
}

typedef struct {
  uint32_t counter;
  uint8_t plain[KW_MAX_PACKET - HEADER - KW_GCM_TAG_SIZE];
} opened_packet;

typedef enum { DROPPED, LATE, GOOD } verdict;

/* Makes the specification's four checks, and changes the session only if all pass. */
static verdict open_packet(const kw_device *device, kw_session *session, const uint8_t *packet, size_t size,
                           size_t header, opened_packet *opened) {
  uint8_t nonce[KW_GCM_NONCE_SIZE] = {0};
  if (size < header + CLOCKS + KW_GCM_TAG_SIZE) return DROPPED;
  size -= header + KW_GCM_TAG_SIZE;
  opened->counter = kw_get32(packet + header - 4);
  kw_put32(nonce + 8, opened->counter);
  if (!kw_gcm_open(session->keys, nonce, packet, header, packet + header, size, opened->plain)) return DROPPED;
  if (opened->counter < session->expected || opened->counter == UINT32_MAX) return DROPPED;
  uint32_t now = read_clock(device);
  if (kw_get32(opened->plain + 4) - now > MAX_AHEAD_MS) return LATE;
  if (!kw_is_command(opened->plain + CLOCKS, size - CLOCKS)) return DROPPED;
  session->expected = opened->counter + 1;
  session->peer_clock = kw_get32(opened->plain);
  session->heard = now;
  return GOOD;
}

static void receive_call(const kw_device *device, const uint8_t *call) {
  uint8_t answer[ANSWER_BODY + KW_HMAC_SIZE] = {VERSION, ANSWER, call[0]};
  memcpy(answer + 3, call + 2, KW_NONCE_SIZE);
  memcpy(answer + 3 + KW_NONCE_SIZE, device->nonce, KW_NONCE_SIZE);
  kw_put32(answer + ANSWER_BODY - 4, read_clock(device));
  if (kw_hmac_sha256(device->answer_key, sizeof device->answer_key, answer, ANSWER_BODY, answer + ANSWER_BODY)) {
    device->board->send(device->context, answer, ANSWER_BODY + ANSWER_TAG);
  }
}

static void receive_accept(kw_device *device, const uint8_t *packet, size_t size) {
  uint8_t salt[2 * KW_NONCE_SIZE];
  kw_session session = {.live = true};
  opened_packet opened;
  memcpy(salt, packet + 2, KW_NONCE_SIZE);
  memcpy(salt + KW_NONCE_SIZE, device->nonce, KW_NONCE_SIZE);
  if (derive(device, salt, sizeof salt, session_info, session.keys) &&
      open_packet(device, &session, packet, size, ACCEPT_HEADER, &opened) == GOOD &&
      opened.plain[CLOCKS] == KW_QUERY) {
    device->session = session;
    pick_nonce(device);
    kw_obey(device, opened.counter, opened.plain + CLOCKS);
  }
  kw_erase(&session, sizeof session);
}

static void receive_command(kw_device *device, const uint8_t *packet, size_t size) {
  opened_packet opened;
  verdict v = open_packet(device, &device->session, packet, size, HEADER, &opened);
  if (v == GOOD) kw_obey(device, opened.counter, opened.plain + CLOCKS);
  if (v == LATE) kw_acknowledge_late(device, opened.counter);
}

void kw_receive(kw_device *device, const uint8_t *packet, size_t size) {
  bool live = kw_poll(device);
  if (size < CALL_SIZE || size > KW_MAX_PACKET) return;
  if (packet[1] == CALL) {
    if (device->has_nonce && packet[0] >= VERSION && size == CALL_SIZE) receive_call(device, packet);
  } else if (packet[0] == VERSION) {
    if (packet[1] == ACCEPT && device->has_nonce) receive_accept(device, packet, size);
    if (packet[1] == COMMAND && live) receive_command(device, packet, size);
  }
}
