/* device KEY is the library on this machine, for the drivers' conformance test.
 *
 * It has 40 slots, 41 outputs and 2 inputs, and is worked through lines of text:
 *
 *   in    serial HEX, wiegand BITS HEX, keys TEXT, input N 0|1, slot N OPEN PRESENT [HEX]
 *   out   serial HEX, unlock N MS
 */
#define _POSIX_C_SOURCE 200809L
#include <time.h>

#include "check.h"
#include "keyward.h"

enum { SLOTS = 40, OUTPUTS = 41, INPUTS = 2 };

typedef struct {
  kw_device device;
  kw_frame_reader reader;
  kw_slot slots[SLOTS];
  bool inputs[INPUTS];
} cabinet;

static uint32_t board_now(void *context) {
  struct timespec t;
  (void)context;
  CHECK(clock_gettime(CLOCK_MONOTONIC, &t) == 0);
  return (uint32_t)t.tv_sec * 1000u + (uint32_t)(t.tv_nsec / 1000000);
}

static bool board_nonce(void *context, uint8_t nonce[KW_NONCE_SIZE]) {
  (void)context;
  FILE *source = fopen("/dev/urandom", "rb");
  if (source == NULL) return false;
  bool ok = fread(nonce, KW_NONCE_SIZE, 1, source) == 1;
  fclose(source);
  return ok;
}

static void print_byte(void *context, uint8_t byte) {
  (void)context;
  printf("%02x", byte);
}

static void board_send(void *context, const uint8_t *packet, size_t size) {
  printf("serial ");
  kw_frame_write(packet, size, print_byte, context);
  printf("\n");
}

static bool board_input(void *context, uint8_t number) { return ((const cabinet *)context)->inputs[number - 1]; }

static void board_slot(void *context, uint8_t number, kw_slot *state) {
  *state = ((const cabinet *)context)->slots[number - 1];
}

static kw_result board_unlock(void *context, uint8_t output, uint32_t ms) {
  (void)context;
  printf("unlock %d %lu\n", output, (unsigned long)ms);
  return KW_DONE;
}

static void obey(cabinet *c, const char *line) {
  char text[1025] = "";
  unsigned n, first, second;
  if (sscanf(line, "serial %1024s", text) == 1) {
    bytes data = hex(text);
    for (size_t i = 0; i < data.size; i++) {
      size_t size = kw_frame_read(&c->reader, data.data[i]);
      if (size > 0) kw_receive(&c->device, c->reader.packet, size);
    }
  } else if (sscanf(line, "wiegand %u %1024s", &n, text) == 2) {
    bytes data = hex(text);
    kw_report_badge(&c->device, (uint8_t)n, data.data, data.size);
  } else if (sscanf(line, "keys %1024s", text) == 1) {
    kw_report_keys(&c->device, text, strlen(text));
  } else if (sscanf(line, "input %u %u", &n, &first) == 2) {
    CHECK(n - 1 < INPUTS);
    c->inputs[n - 1] = first;
    kw_report_input(&c->device, (uint8_t)n);
  } else {
    CHECK(sscanf(line, "slot %u %u %u %32s", &n, &first, &second, text) >= 3 && n - 1 < SLOTS);
    bytes tag = hex(text);
    c->slots[n - 1] = (kw_slot){.open = first, .present = second, .tag_size = (uint8_t)tag.size};
    memcpy(c->slots[n - 1].tag, tag.data, tag.size);
    kw_report_slot(&c->device, (uint8_t)n);
  }
}

int main(int argc, char **argv) {
  static const kw_board board = {
      .firmware = "host 1.0", .outputs = OUTPUTS, .inputs = INPUTS, .slots = SLOTS,
      .features = KW_HAS_READER | KW_HAS_KEYPAD | KW_HAS_PRESENCE | KW_HAS_TAGS,
      .now = board_now, .nonce = board_nonce, .send = board_send,
      .input = board_input, .slot = board_slot, .unlock = board_unlock};
  static cabinet c;
  char line[1100];
  CHECK(argc == 2);
  bytes key = hex(argv[1]);
  CHECK(key.size == KW_KEY_SIZE && kw_start(&c.device, &board, &c, key.data));
  setvbuf(stdout, NULL, _IOLBF, 0);
  while (fgets(line, sizeof line, stdin)) obey(&c, line);
  return 0;
}
