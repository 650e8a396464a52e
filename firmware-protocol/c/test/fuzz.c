/* fuzz SEED ROUNDS feeds a device random input, under the sanitizers.
 *
 * Random bytes never pass the tag, so it also seals damaged messages with the right
 * key. Beyond memory safety, it requires that only a fresh, untouched and well-formed
 * Unlock unlocks, that every such one does, and that every Report opens.
 */
#include "bench.h"
#include "kw_bytes.h"

static uint64_t state;

/* Returns a number below limit, from Knuth's linear congruential generator. */
static uint32_t below(uint32_t limit) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (uint32_t)(state >> 33) % limit;
}

static uint8_t random_byte(void) {
  static const uint8_t special[] = {0, 1, 2, 3, 5, 0x7f, 0x80, 0xc0, 0xdb, 0xdc, 0xdd, 0xff};
  return below(2) ? special[below(COUNT(special))] : (uint8_t)below(256);
}

static bytes damage(bytes b) {
  for (uint32_t n = 1 + below(3); n > 0; n--) {
    uint32_t how = below(4);
    if (how == 0) {
      b.size = below((uint32_t)b.size + 1);
    } else if (how == 1) {
      for (uint32_t more = 1 + below(below(2) ? 4 : 200); more > 0 && b.size < 220; more--) append_byte(&b, random_byte());
    } else if (b.size > 0) {
      b.data[below((uint32_t)b.size)] = random_byte();
    }
  }
  return b;
}

static bytes random_message(void) {
  static const char *const sound[] = {"0100",   "0200",   "03050200001388",   "03050105265c00",
                                      "040102", "050102", "0606000027100502", "070500000bb854"};
  bytes message = hex(sound[below(COUNT(sound))]);
  if (below(2)) {
    message = damage(message);
    if (message.size >= 2 && below(2)) message.data[1] = (uint8_t)(message.size - 2);
  }
  return message;
}

static bool is_sound_unlock(bytes m) {
  return m.size == 7 && m.data[0] == 3 && m.data[1] == 5 && (m.data[2] == 1 || m.data[2] == 2) &&
         kw_get32(m.data + 3) - 1 < 86400000;
}

/* Sends a packet over a serial line that has noise on it first. */
static void deliver(bench *b, bytes packet) {
  static kw_frame_reader reader;
  bytes frame = {0};
  size_t size = 0;
  for (uint32_t noise = below(4) ? 0 : below(300); noise > 0; noise--) kw_frame_read(&reader, random_byte());
  kw_frame_write(packet.data, packet.size, append_byte, &frame);
  for (size_t i = 0; i < frame.size; i++) size = kw_frame_read(&reader, frame.data[i]);
  CHECK(size == (packet.size <= KW_MAX_PACKET ? packet.size : 0) && memcmp(reader.packet, packet.data, size) == 0);
  bench_receive(b, packet); /* Also one too long for a frame, as MQTT would deliver it. */
}

static void expect_nothing(bench *b, bytes packet) {
  deliver(b, packet);
  CHECK(b->did[0] == 0);
}

/* Returns whether it unlocked. */
static bool command(bench *b, bytes *replay) {
  bytes message = random_message();
  uint32_t ahead = below(4) ? below(3001) : below(8000) - 2000;
  bytes packet = bench_command(b, message, b->clock + ahead), damaged = damage(packet);
  if (!equal(damaged, packet)) expect_nothing(b, damaged);
  deliver(b, packet);
  bool unlocked = strncmp(b->did, "unlock", 6) == 0;
  CHECK(unlocked == (ahead <= 3000 && is_sound_unlock(message)));
  bench_messages(b, 0, b->sent_count);
  if (unlocked) *replay = packet;
  return unlocked;
}

int main(int argc, char **argv) {
  static bench b;
  bytes replay = {0};
  unsigned long unlocks = 0;
  CHECK(argc == 3);
  state = strtoull(argv[1], NULL, 10);
  unsigned long rounds = strtoul(argv[2], NULL, 10);
  bench_start(&b);
  b.clock = 0u - below(100000);
  for (unsigned long round = 0; round < rounds; round++) {
    b.clock += below(20) ? below(300) : below(5000);
    if (below(20) == 0) {
      bytes accept = bench_accept(&b, below(2) ? hex("0200") : random_message(), b.clock + below(4000));
      expect_nothing(&b, below(2) ? accept : damage(accept));
      bench_connect(&b);
    }
    if (!kw_poll(&b.device)) {
      expect_nothing(&b, bench_command(&b, random_message(), b.clock));
      bench_connect(&b);
    }
    unlocks += command(&b, &replay);
    if (below(4) == 0) expect_nothing(&b, replay);
  }
  CHECK(unlocks > 0);
  printf("ok %s: seed %s, %lu rounds, %lu unlocks\n", argv[0], argv[1], rounds, unlocks);
  return 0;
}
