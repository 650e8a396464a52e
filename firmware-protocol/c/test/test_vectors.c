/* The vectors of the specification, read from its page. */
#include "bench.h"
#include "tests.h"

static struct {
  char name[32];
  bytes value;
  bool used;
} vectors[64];
static size_t vector_count;

static void read_vectors(const char *path) {
  char line[512];
  bool inside = false;
  FILE *page = fopen(path, "r");
  CHECK(page != NULL);
  while (fgets(line, sizeof line, page)) {
    if (strncmp(line, "```", 3) == 0) {
      inside = strcmp(line, "```vectors\n") == 0;
    } else if (inside) {
      size_t name = strcspn(line, " ");
      if (name > 0) {
        CHECK(vector_count < COUNT(vectors) && name < sizeof vectors->name);
        memcpy(vectors[vector_count++].name, line, name);
      }
      CHECK(vector_count > 0);
      bytes part = hex(line + name + strspn(line + name, " "));
      append(&vectors[vector_count - 1].value, part.data, part.size);
    }
  }
  fclose(page);
}

static bytes vector(const char *name) {
  size_t i = 0;
  while (i < vector_count && strcmp(vectors[i].name, name) != 0) i++;
  CHECK(i < vector_count);
  vectors[i].used = true;
  return vectors[i].value;
}

static bool is(const char *name, const uint8_t *data, size_t size) {
  bytes b = {0};
  append(&b, data, size);
  return equal(b, vector(name));
}

static bool sent_only(const bench *b, const char *name) { return b->sent_count == 1 && equal(b->sent[0], vector(name)); }

static void frames_are_written_and_read(const char *packet_name, const char *frame_name) {
  bytes packet = vector(packet_name), frame = {0};
  kw_frame_reader reader = {0};
  kw_frame_write(packet.data, packet.size, append_byte, &frame);
  CHECK(equal(frame, vector(frame_name)));
  for (size_t i = 0; i < frame.size - 1; i++) CHECK(kw_frame_read(&reader, frame.data[i]) == 0);
  size_t size = kw_frame_read(&reader, frame.data[frame.size - 1]);
  CHECK(is(packet_name, reader.packet, size));
}

/* Plays the session up to the packet "open". */
static void play_until_open(bench *b) {
  bench_start(b);
  CHECK(is("K", b->device.key, KW_KEY_SIZE) && is("D", b->device.nonce, KW_NONCE_SIZE));
  CHECK(is("answer-key", b->device.answer_key, sizeof b->device.answer_key));
  b->clock = 4294967000u;
  bench_receive(b, vector("call"));
  CHECK(sent_only(b, "answer") && is("G", b->sent[0].data + 3, KW_NONCE_SIZE));

  b->clock = 4294967020u;
  bench_receive(b, vector("accept"));
  CHECK(sent_only(b, "state"));
  memcpy(b->keys, b->device.session.keys, sizeof b->keys);
  CHECK(is("command-key", b->keys, KW_KEY_SIZE) && is("report-key", b->keys + KW_KEY_SIZE, KW_KEY_SIZE));

  b->clock = 224;
  b->sent_count = 0;
  CHECK(kw_report_badge(&b->device, 26, vector("badge-wiegand").data + 3, 4));
  CHECK(sent_only(b, "tap"));
}

static void the_session_is_played_byte_for_byte(bench *b) {
  play_until_open(b);
  b->clock = 249;
  bench_receive(b, vector("open"));
  CHECK(strcmp(b->did, "unlock 2 5000") == 0 && sent_only(b, "opened"));
  CHECK(equal(bench_messages(b, 0, 1), vector("ack")));

  play_until_open(b);
  b->clock = 1729;
  bench_receive(b, vector("open"));
  CHECK(strcmp(b->did, "unlock 2 5000") == 0);

  play_until_open(b);
  b->clock = 1730;
  bench_receive(b, vector("open"));
  CHECK(b->did[0] == 0 && equal(bench_messages(b, 0, 1), hex("82050000000104")));
}

static void each_command_is_obeyed(bench *b) {
  static const char *const commands[][2] = {
      {"heartbeat", ""},
      {"unlock", "unlock 2 5000"},
      {"relock", "relock 2 0"},
      {"signal", "signal 2 0"},
      {"light", "light 2 10000 \x05\x02"},
      {"show", "show 6 3000 T\xc3\xbcr 2"},
  };
  for (size_t i = 0; i < COUNT(commands); i++) {
    bench_start(b);
    bench_connect(b);
    bench_receive(b, bench_command(b, vector(commands[i][0]), 1000));
    CHECK(strcmp(b->did, commands[i][1]) == 0 && equal(bench_messages(b, 0, 1), vector("ack")));
  }
  bench_receive(b, bench_command(b, vector("query"), 1000));
  CHECK(is("hello", bench_messages(b, 0, 1).data, vector("hello").size));
}

static void each_report_is_written(bench *b) {
  static const char *const names[] = {"badge-uid", "keys", "input", "slot-tag", "slot-empty", "tamper"};
  kw_device *device = &b->device;
  bench_start(b);
  bench_connect(b);
  b->sent_count = 0;
  CHECK(kw_report_badge(device, 0, hex("04AF68DAC85A80").data, 7) && kw_report_keys(device, "12#", 3));
  CHECK(kw_report_input(device, 1) && kw_report_slot(device, 1) && kw_report_slot(device, 2));
  CHECK(kw_report_tamper(device));
  for (size_t i = 0; i < COUNT(names); i++) CHECK(equal(bench_messages(b, i, 1), vector(names[i])));
}

void test_vectors(const char *specification) {
  static bench b;
  read_vectors(specification);
  frames_are_written_and_read("call", "call.frame");
  frames_are_written_and_read("answer", "answer.frame");
  the_session_is_played_byte_for_byte(&b);
  each_command_is_obeyed(&b);
  each_report_is_written(&b);
  /* A plaintext is checked through its sealed packet. */
  for (size_t i = 0; i < vector_count; i++) CHECK(vectors[i].used || strstr(vectors[i].name, ".plain"));
}
