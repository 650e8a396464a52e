#include "bench.h"

#include "kw_bytes.h"
#include "kw_crypto.h"

static const uint8_t key[KW_KEY_SIZE] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

static uint32_t board_now(void *context) { return ((const bench *)context)->clock; }

static bool board_nonce(void *context, uint8_t nonce[KW_NONCE_SIZE]) {
  bench *b = context;
  memcpy(nonce, b->next_nonce, KW_NONCE_SIZE);
  kw_put32(b->next_nonce, kw_get32(b->next_nonce) + 1);
  return !b->out_of_nonces;
}

static void board_send(void *context, const uint8_t *packet, size_t size) {
  bench *b = context;
  CHECK(size <= KW_MAX_PACKET && b->sent_count < COUNT(b->sent));
  b->sent[b->sent_count].size = 0;
  append(&b->sent[b->sent_count++], packet, size);
}

static bool board_input(void *context, uint8_t number) {
  (void)context;
  return number == 1;
}

static void board_slot(void *context, uint8_t number, kw_slot *state) {
  (void)context;
  *state = number % 2 ? (kw_slot){.present = true, .tag_size = 4, .tag = {0x0a, 0x1b, 0x2c, 0x3d}}
                      : (kw_slot){.open = true};
}

static kw_result note(void *context, const char *verb, uint32_t first, uint32_t second, const void *data, size_t size) {
  bench *b = context;
  CHECK(b->did[0] == 0);
  int at = snprintf(b->did, sizeof b->did, "%s %u %u", verb, (unsigned)first, (unsigned)second);
  CHECK(at > 0 && (size_t)at + size + 2 <= sizeof b->did);
  if (size > 0) {
    b->did[at++] = ' ';
    memcpy(b->did + at, data, size);
  }
  return KW_DONE;
}

static kw_result board_unlock(void *context, uint8_t output, uint32_t ms) {
  return note(context, "unlock", output, ms, "", 0);
}

static kw_result board_relock(void *context, uint8_t output) { return note(context, "relock", output, 0, "", 0); }

static kw_result board_signal(void *context, kw_signal signal) { return note(context, "signal", signal, 0, "", 0); }

static kw_result board_light(void *context, uint32_t ms, const uint8_t *bitmap, size_t size) {
  return note(context, "light", (uint32_t)size, ms, bitmap, size);
}

static kw_result board_show(void *context, uint32_t ms, const char *text, size_t size) {
  return note(context, "show", (uint32_t)size, ms, text, size);
}

void bench_start(bench *b) {
  memset(b, 0, sizeof *b);
  b->board = (kw_board){.firmware = "box 1.0", .outputs = 2, .inputs = 1, .slots = 2, .features = 0x7f,
                        .now = board_now, .nonce = board_nonce, .send = board_send,
                        .input = board_input, .slot = board_slot,
                        .unlock = board_unlock, .relock = board_relock, .signal = board_signal,
                        .light = board_light, .show = board_show};
  for (int i = 0; i < KW_NONCE_SIZE; i++) b->next_nonce[i] = (uint8_t)(0xd0 + i);
  CHECK(kw_start(&b->device, &b->board, b, key));
}

void bench_receive(bench *b, bytes packet) {
  /* A copy of the exact size lets the sanitizer see a read past its end. */
  uint8_t *exact = malloc(packet.size + (packet.size == 0));
  CHECK(exact != NULL);
  memcpy(exact, packet.data, packet.size);
  b->sent_count = 0;
  memset(b->did, 0, sizeof b->did);
  kw_receive(&b->device, exact, packet.size);
  free(exact);
}

static void append32(bytes *to, uint32_t value) {
  uint8_t data[4];
  kw_put32(data, value);
  append(to, data, sizeof data);
}

/* Completes a packet that is written up to its counter. */
static bytes seal(bench *b, bytes packet, bytes message, uint32_t deadline) {
  uint8_t nonce[KW_GCM_NONCE_SIZE] = {0};
  kw_put32(nonce + 8, b->counter);
  append32(&packet, b->counter++);
  size_t header = packet.size;
  append32(&packet, 0);
  append32(&packet, deadline);
  append(&packet, message.data, message.size);
  CHECK(kw_gcm_seal(b->keys, nonce, packet.data, header, packet.data + header, packet.size - header));
  packet.size += KW_GCM_TAG_SIZE;
  return packet;
}

bytes bench_accept(bench *b, bytes message, uint32_t deadline) {
  static const char info[] = "keyward 1 session\x01";
  uint8_t extracted[KW_HMAC_SIZE];
  bytes packet = hex("0101c0c1c2c3c4c5c6c7c8c9cacbcccdcecf");
  bench_receive(b, packet);
  CHECK(b->sent_count == 1);
  CHECK(kw_hmac_sha256(b->sent[0].data + 3, 2 * KW_NONCE_SIZE, key, sizeof key, extracted));
  CHECK(kw_hmac_sha256(extracted, sizeof extracted, (const uint8_t *)info, strlen(info), b->keys));
  b->counter = 0;
  packet.data[1] = 0x02;
  return seal(b, packet, message, deadline);
}

void bench_connect(bench *b) {
  bench_receive(b, bench_accept(b, hex("0200"), b->clock + 2000));
  CHECK(b->sent_count > 0);
}

bytes bench_command(bench *b, bytes message, uint32_t deadline) { return seal(b, hex("0103"), message, deadline); }

bytes bench_messages(const bench *b, size_t first, size_t count) {
  bytes messages = {0};
  CHECK(first + count <= b->sent_count);
  for (size_t i = first; i < first + count; i++) {
    const bytes *report = &b->sent[i];
    uint8_t nonce[KW_GCM_NONCE_SIZE] = {0}, plain[KW_MAX_PACKET] = {0};
    size_t size = report->size - 6 - KW_GCM_TAG_SIZE;
    memcpy(nonce + 8, report->data + 2, 4);
    CHECK(kw_gcm_open(b->keys + KW_KEY_SIZE, nonce, report->data, 6, report->data + 6, size, plain));
    append(&messages, plain + 8, size - 8);
  }
  return messages;
}
