/* What all the programs in this folder share: checks, and bytes written in hex. */
#ifndef CHECK_H
#define CHECK_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Ends the program unless the condition holds. */
#define CHECK(condition)                                                                   \
  do {                                                                                     \
    if (!(condition)) {                                                                    \
      fprintf(stderr, "%s:%d: %s: failed: %s\n", __FILE__, __LINE__, __func__, #condition); \
      exit(1);                                                                             \
    }                                                                                      \
  } while (0)

#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct {
  uint8_t data[512];
  size_t size;
} bytes;

static inline void append(bytes *to, const void *data, size_t size) {
  CHECK(to->size + size <= sizeof to->data);
  memcpy(to->data + to->size, data, size);
  to->size += size;
}

/* Fits kw_frame_write. */
static inline void append_byte(void *to, uint8_t byte) { append(to, &byte, 1); }

/* Reads hex digits, up to the first other character. */
static inline bytes hex(const char *text) {
  bytes b = {0};
  size_t digits = strspn(text, "0123456789abcdefABCDEF");
  CHECK(digits % 2 == 0);
  for (size_t i = 0; i < digits; i += 2) {
    const char pair[] = {text[i], text[i + 1], 0};
    append_byte(&b, (uint8_t)strtoul(pair, NULL, 16));
  }
  return b;
}

static inline bool equal(bytes a, bytes b) { return a.size == b.size && memcmp(a.data, b.data, a.size) == 0; }

#endif
