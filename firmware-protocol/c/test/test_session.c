/* The specification's rules that its vectors do not show. */
#include "bench.h"
#include "tests.h"

#define UNLOCK_2 hex("03050200001388")

static bool ignores(bench *b, bytes packet) {
  bench_receive(b, packet);
  return b->sent_count == 0 && b->did[0] == 0;
}

static bool unlocks(bench *b, bytes packet) {
  bench_receive(b, packet);
  return strcmp(b->did, "unlock 2 5000") == 0;
}

/* Returns the result of the Ack, or -1 if there is none. Nothing else may happen. */
static int refusal(bench *b, bytes packet) {
  bench_receive(b, packet);
  CHECK(b->did[0] == 0);
  return b->sent_count == 0 ? -1 : bench_messages(b, 0, 1).data[6];
}

static void a_command_is_obeyed_once_and_in_order(bench *b) {
  bytes first = bench_command(b, UNLOCK_2, 1000), second = bench_command(b, UNLOCK_2, 1000);
  CHECK(unlocks(b, second));
  CHECK(ignores(b, second) && ignores(b, first));
  b->counter = UINT32_MAX;
  CHECK(ignores(b, bench_command(b, UNLOCK_2, 1000)));
}

static void no_bit_of_a_command_can_be_changed(bench *b) {
  bytes packet = bench_command(b, UNLOCK_2, 1000);
  for (size_t bit = 0; bit < 8 * packet.size; bit++) {
    bytes changed = packet;
    changed.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
    CHECK(ignores(b, changed));
  }
  CHECK(unlocks(b, packet));
}

static void a_deadline_too_far_ahead_is_late(bench *b) {
  CHECK(refusal(b, bench_command(b, UNLOCK_2, 3001)) == KW_LATE);
  CHECK(unlocks(b, bench_command(b, UNLOCK_2, 3000)));
}

static void silence_ends_the_session_and_erases_its_keys(bench *b) {
  static const uint8_t zeros[2 * KW_KEY_SIZE];
  b->clock = 3499;
  CHECK(refusal(b, bench_command(b, UNLOCK_2, 0)) == KW_LATE && kw_poll(&b->device));
  b->clock = 3500;
  CHECK(!kw_poll(&b->device) && memcmp(b->device.session.keys, zeros, sizeof zeros) == 0);
  CHECK(ignores(b, bench_command(b, UNLOCK_2, 4000)) && !kw_report_keys(&b->device, "1", 1));
  memset(b->keys, 0, sizeof b->keys);
  CHECK(ignores(b, bench_command(b, UNLOCK_2, 4000)));
}

static void the_last_counter_ends_the_session(bench *b) {
  b->device.session.sent = UINT32_MAX - 1;
  CHECK(kw_report_tamper(&b->device));
  CHECK(!kw_report_tamper(&b->device));
}

static void an_accept_works_once(bench *b) {
  bytes accept = bench_accept(b, hex("0200"), 1000), unlock = bench_command(b, UNLOCK_2, 1000);
  CHECK(!ignores(b, accept) && unlocks(b, unlock));
  CHECK(ignores(b, accept) && ignores(b, unlock));
}

static void calls_and_bad_accepts_leave_the_session(bench *b) {
  bytes unlock = bench_command(b, UNLOCK_2, 1000);
  CHECK(ignores(b, bench_accept(b, UNLOCK_2, 1000)));
  CHECK(ignores(b, bench_accept(b, hex("0200"), 3001)));
  CHECK(unlocks(b, unlock));
}

static void a_later_version_is_answered_in_this_one(bench *b) {
  bench_receive(b, hex("0701c0c1c2c3c4c5c6c7c8c9cacbcccdcecf"));
  CHECK(b->sent_count == 1 && memcmp(b->sent[0].data, "\x01\x81\x07", 3) == 0);
  CHECK(ignores(b, hex("0001c0c1c2c3c4c5c6c7c8c9cacbcccdcecf")));
  CHECK(ignores(b, hex("0101c0c1c2c3c4c5c6c7c8c9cacbcccdcecf00")));
}

static void without_a_new_nonce_no_session_starts(bench *b) {
  b->out_of_nonces = true;
  bench_connect(b);
  CHECK(ignores(b, hex("0101c0c1c2c3c4c5c6c7c8c9cacbcccdcecf")));
  CHECK(unlocks(b, bench_command(b, UNLOCK_2, 1000)));
}

static void bad_commands_are_refused_or_dropped(bench *b) {
  static const struct {
    const char *message;
    int result;
  } cases[] = {
      {"03050300001388", KW_NO_SUCH_OUTPUT},
      {"040103", KW_NO_SUCH_OUTPUT},
      {"050105", KW_UNSUPPORTED},
      {"7002abcd", KW_UNSUPPORTED},
      {"", -1},
      {"010100", -1},
      {"03050000001388", -1},     /* output 0 */
      {"870100", -1},             /* a report */
      {"03050200000000", -1},     /* no duration */
      {"03050205265c01", -1},     /* over a day */
      {"030502000013880100", -1}, /* two messages */
      {"0603000001", -1},
  };
  for (size_t i = 0; i < COUNT(cases); i++) {
    CHECK(refusal(b, bench_command(b, hex(cases[i].message), 1000)) == cases[i].result);
  }
  b->board.show = NULL;
  CHECK(refusal(b, bench_command(b, hex("070400000000"), 1000)) == KW_UNSUPPORTED);
}

static void the_largest_state_spans_reports(bench *b) {
  size_t messages = 0;
  uint8_t last_type = 0;
  b->board.inputs = b->board.slots = b->board.outputs = 255;
  b->board.firmware = "a name that is longer than the protocol allows";
  bench_connect(b);
  CHECK(bench_messages(b, 0, 1).data[1] == 5 + KW_MAX_FIRMWARE);
  for (size_t i = 0; i < b->sent_count; i++) {
    bytes report = bench_messages(b, i, 1);
    size_t at = 0;
    for (; at < report.size; at += 2u + report.data[at + 1], messages++) last_type = report.data[at];
    CHECK(at == report.size);
  }
  CHECK(messages == 1 + 255 + 255 + 1 + 1 && last_type == 0x82);
}

static void reports_that_the_protocol_cannot_carry_are_not_sent(bench *b) {
  static const uint8_t ones[KW_MAX_BADGE + 1] = {0xff, 0xff};
  kw_device *device = &b->device;
  b->sent_count = 0;
  CHECK(!kw_report_badge(device, 0, ones, 0) && !kw_report_badge(device, 0, ones, sizeof ones));
  CHECK(!kw_report_badge(device, 26, ones, 3) && !kw_report_keys(device, "1a", 2) && !kw_report_keys(device, "", 0));
  CHECK(!kw_report_input(device, 0) && !kw_report_input(device, 2) && !kw_report_slot(device, 3));
  CHECK(kw_report_badge(device, 9, ones, 2) && equal(bench_messages(b, 0, 1), hex("830309ff80")));
}

/* Returns the size of the last packet in these bytes, or 0. */
static size_t read_frames(bytes line) {
  kw_frame_reader reader = {0};
  size_t size = 0;
  for (size_t i = 0; i < line.size; i++) size = kw_frame_read(&reader, line.data[i]);
  return size;
}

static void broken_frames_are_dropped(void) {
  static const uint8_t packet[KW_MAX_PACKET + 1];
  bytes longest = {0}, too_long = {0};
  kw_frame_write(packet, KW_MAX_PACKET, append_byte, &longest);
  kw_frame_write(packet, sizeof packet, append_byte, &too_long);
  CHECK(read_frames(longest) == KW_MAX_PACKET && read_frames(too_long) == 0);
  CHECK(read_frames(hex("626f6f74dbc0313233343536373839cbf43926c0")) == 9);
  CHECK(read_frames(hex("c0313233343536373839cbf43927c0")) == 0);
  CHECK(read_frames(hex("c0313233343536373839cbf43926dbc0")) == 0);
  CHECK(read_frames(hex("c0db00313233343536373839cbf43926c0")) == 0);
}

void test_session(void) {
  static void (*const tests[])(bench *) = {
      a_command_is_obeyed_once_and_in_order,
      no_bit_of_a_command_can_be_changed,
      a_deadline_too_far_ahead_is_late,
      silence_ends_the_session_and_erases_its_keys,
      the_last_counter_ends_the_session,
      an_accept_works_once,
      calls_and_bad_accepts_leave_the_session,
      a_later_version_is_answered_in_this_one,
      without_a_new_nonce_no_session_starts,
      bad_commands_are_refused_or_dropped,
      the_largest_state_spans_reports,
      reports_that_the_protocol_cannot_carry_are_not_sent,
  };
  static bench b;
  for (size_t i = 0; i < COUNT(tests); i++) {
    bench_start(&b);
    bench_connect(&b);
    tests[i](&b);
  }
  broken_frames_are_dropped();
}
