/* Serial frames: SLIP around a packet and its CRC. */
#include "keyward.h"
#include "kw_bytes.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD, CRC_SIZE = 4 };

static size_t end_frame(kw_frame_reader *reader) {
  bool whole = !reader->broken && !reader->escaped && reader->size > CRC_SIZE;
  size_t size = whole ? (size_t)reader->size - CRC_SIZE : 0;
  reader->size = 0;
  reader->escaped = reader->broken = false;
  return whole && kw_crc32(0, reader->packet, size) == kw_get32(reader->packet + size) ? size : 0;
}

size_t kw_frame_read(kw_frame_reader *reader, uint8_t byte) {
  if (byte == END) return end_frame(reader);
  if (reader->escaped) {
    reader->escaped = false;
    if (byte != ESCAPED_END && byte != ESCAPED_ESCAPE) reader->broken = true;
    byte = byte == ESCAPED_END ? END : ESCAPE;
  } else if (byte == ESCAPE) {
    reader->escaped = true;
    return 0;
  }
  if (reader->size == sizeof reader->packet) {
    reader->broken = true;
  } else {
    reader->packet[reader->size++] = byte;
  }
  return 0;
}

void kw_frame_write(const uint8_t *packet, size_t size, void (*put)(void *context, uint8_t byte), void *context) {
  uint8_t crc[CRC_SIZE];
  kw_put32(crc, kw_crc32(0, packet, size));
  put(context, END);
  for (size_t i = 0; i < size + CRC_SIZE; i++) {
    uint8_t byte = i < size ? packet[i] : crc[i - size];
    if (byte == END || byte == ESCAPE) {
      put(context, ESCAPE);
      byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    }
    put(context, byte);
  }
  put(context, END);
}
