/* Byte handling that the library's files share. */
#ifndef KW_BYTES_H
#define KW_BYTES_H

#include <stddef.h>
#include <stdint.h>

static inline uint32_t kw_get32(const uint8_t *p) {
  return (uint32_t)p[0] << 24 | (uint32_t)p[1] << 16 | (uint32_t)p[2] << 8 | p[3];
}

static inline void kw_put32(uint8_t *p, uint32_t value) {
  p[0] = (uint8_t)(value >> 24);
  p[1] = (uint8_t)(value >> 16);
  p[2] = (uint8_t)(value >> 8);
  p[3] = (uint8_t)value;
}

/* Zeroes a secret. A compiler may remove a memset of memory that is not read again. */
static inline void kw_erase(void *secret, size_t size) {
  volatile uint8_t *p = (volatile uint8_t *)secret;
  while (size--) *p++ = 0;
}

/* The CRC-32 of zlib and Ethernet. Start with a crc of 0, or go on from an earlier result. */
static inline uint32_t kw_crc32(uint32_t crc, const uint8_t *data, size_t size) {
  crc = ~crc;
  while (size--) {
    crc ^= *data++;
    for (uint8_t bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (UINT32_C(0xEDB88320) & (0u - (crc & 1)));
  }
  return ~crc;
}

#endif
