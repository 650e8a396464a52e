/* Small HMAC-SHA-256 (FIPS 180-4, RFC 2104) and AES-128-GCM (FIPS 197, SP 800-38D).
 *
 * No branch depends on a secret. The S-box is indexed by secrets, which takes
 * constant time only without a data cache: on a chip that has one, use mbedTLS
 * with the chip's AES hardware. Nothing here resists power analysis.
 */
#include "kw_crypto.h"

#if !defined(KW_CRYPTO_MBEDTLS) && !defined(KW_CRYPTO_OWN)

#include <string.h>

#include "kw_bytes.h"

/* An AVR copies constants into its scarce RAM unless told otherwise. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define IN_FLASH __attribute__((progmem))
#define FLASH_BYTE(p) pgm_read_byte(p)
#define FLASH_WORD(p) pgm_read_dword(p)
#else
#define IN_FLASH
#define FLASH_BYTE(p) (*(p))
#define FLASH_WORD(p) (*(p))
#endif

enum { SHA_BLOCK = 64, AES_BLOCK = 16, AES_ROUNDS = 10 };

/* The fractions of the square roots of the first 8 primes. */
static const uint32_t sha_initial[8] IN_FLASH = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

/* The fractions of the cube roots of the first 64 primes. */
static const uint32_t sha_constants[64] IN_FLASH = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

typedef struct {
  uint32_t hash[8];
  uint8_t block[SHA_BLOCK];
  uint32_t size;
} sha256;

static uint32_t rotate(uint32_t x, unsigned bits) { return x >> bits | x << (32 - bits); }

static void sha_compress(sha256 *s) {
  uint32_t w[16]; /* The last 16 words of the message schedule. */
  uint32_t v[8];  /* The working variables a to h. */
  memcpy(v, s->hash, sizeof v);
  for (uint8_t t = 0; t < 16; t++) w[t] = kw_get32(s->block + 4 * t);
  for (uint8_t t = 0; t < 64; t++) {
    if (t >= 16) {
      uint32_t x = w[(t - 15) & 15], y = w[(t - 2) & 15];
      w[t & 15] += (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + w[(t - 7) & 15] + (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
    }
    uint32_t a = v[0], e = v[4];
    uint32_t t1 = v[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & v[5]) ^ (~e & v[6])) +
                  FLASH_WORD(sha_constants + t) + w[t & 15];
    uint32_t t2 = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & v[1]) ^ (a & v[2]) ^ (v[1] & v[2]));
    for (uint8_t i = 7; i > 0; i--) v[i] = v[i - 1];
    v[4] += t1;
    v[0] = t1 + t2;
  }
  for (uint8_t i = 0; i < 8; i++) s->hash[i] += v[i];
  kw_erase(w, sizeof w);
  kw_erase(v, sizeof v);
}

static void sha_start(sha256 *s) {
  for (uint8_t i = 0; i < 8; i++) s->hash[i] = FLASH_WORD(sha_initial + i);
  s->size = 0;
}

static void sha_add_byte(sha256 *s, uint8_t byte) {
  s->block[s->size++ % SHA_BLOCK] = byte;
  if (s->size % SHA_BLOCK == 0) sha_compress(s);
}

static void sha_add(sha256 *s, const uint8_t *data, size_t size) {
  while (size--) sha_add_byte(s, *data++);
}

static void sha_finish(sha256 *s, uint8_t digest[KW_HMAC_SIZE]) {
  uint8_t bits[8];
  kw_put32(bits, s->size >> 29);
  kw_put32(bits + 4, s->size << 3);
  sha_add_byte(s, 0x80);
  while (s->size % SHA_BLOCK != SHA_BLOCK - sizeof bits) sha_add_byte(s, 0);
  sha_add(s, bits, sizeof bits);
  for (uint8_t i = 0; i < 8; i++) kw_put32(digest + 4 * i, s->hash[i]);
  kw_erase(s, sizeof *s);
}

/* Hashes the key, padded to a block and masked with pad, and then data. digest may be data. */
static void hmac_pass(const uint8_t *key, size_t key_size, uint8_t pad, const uint8_t *data, size_t size,
                      uint8_t digest[KW_HMAC_SIZE]) {
  sha256 s;
  sha_start(&s);
  for (size_t i = 0; i < SHA_BLOCK; i++) sha_add_byte(&s, i < key_size ? key[i] ^ pad : pad);
  sha_add(&s, data, size);
  sha_finish(&s, digest);
}

bool kw_hmac_sha256(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size, uint8_t mac[KW_HMAC_SIZE]) {
  uint8_t hashed_key[KW_HMAC_SIZE];
  if (key_size > SHA_BLOCK) {
    sha256 s;
    sha_start(&s);
    sha_add(&s, key, key_size);
    sha_finish(&s, hashed_key);
    key = hashed_key;
    key_size = sizeof hashed_key;
  }
  hmac_pass(key, key_size, 0x36, data, size, mac);
  hmac_pass(key, key_size, 0x5c, mac, KW_HMAC_SIZE, mac);
  kw_erase(hashed_key, sizeof hashed_key);
  return true;
}

/* Each byte's inverse in GF(2^8), under the affine map of FIPS 197, 5.1.1. */
static const uint8_t aes_sbox[256] IN_FLASH = {
    0x63, 0x7c, 0x77, 0x7b, 0xf2, 0x6b, 0x6f, 0xc5, 0x30, 0x01, 0x67, 0x2b, 0xfe, 0xd7, 0xab, 0x76,
    0xca, 0x82, 0xc9, 0x7d, 0xfa, 0x59, 0x47, 0xf0, 0xad, 0xd4, 0xa2, 0xaf, 0x9c, 0xa4, 0x72, 0xc0,
    0xb7, 0xfd, 0x93, 0x26, 0x36, 0x3f, 0xf7, 0xcc, 0x34, 0xa5, 0xe5, 0xf1, 0x71, 0xd8, 0x31, 0x15,
    0x04, 0xc7, 0x23, 0xc3, 0x18, 0x96, 0x05, 0x9a, 0x07, 0x12, 0x80, 0xe2, 0xeb, 0x27, 0xb2, 0x75,
    0x09, 0x83, 0x2c, 0x1a, 0x1b, 0x6e, 0x5a, 0xa0, 0x52, 0x3b, 0xd6, 0xb3, 0x29, 0xe3, 0x2f, 0x84,
    0x53, 0xd1, 0x00, 0xed, 0x20, 0xfc, 0xb1, 0x5b, 0x6a, 0xcb, 0xbe, 0x39, 0x4a, 0x4c, 0x58, 0xcf,
    0xd0, 0xef, 0xaa, 0xfb, 0x43, 0x4d, 0x33, 0x85, 0x45, 0xf9, 0x02, 0x7f, 0x50, 0x3c, 0x9f, 0xa8,
    0x51, 0xa3, 0x40, 0x8f, 0x92, 0x9d, 0x38, 0xf5, 0xbc, 0xb6, 0xda, 0x21, 0x10, 0xff, 0xf3, 0xd2,
    0xcd, 0x0c, 0x13, 0xec, 0x5f, 0x97, 0x44, 0x17, 0xc4, 0xa7, 0x7e, 0x3d, 0x64, 0x5d, 0x19, 0x73,
    0x60, 0x81, 0x4f, 0xdc, 0x22, 0x2a, 0x90, 0x88, 0x46, 0xee, 0xb8, 0x14, 0xde, 0x5e, 0x0b, 0xdb,
    0xe0, 0x32, 0x3a, 0x0a, 0x49, 0x06, 0x24, 0x5c, 0xc2, 0xd3, 0xac, 0x62, 0x91, 0x95, 0xe4, 0x79,
    0xe7, 0xc8, 0x37, 0x6d, 0x8d, 0xd5, 0x4e, 0xa9, 0x6c, 0x56, 0xf4, 0xea, 0x65, 0x7a, 0xae, 0x08,
    0xba, 0x78, 0x25, 0x2e, 0x1c, 0xa6, 0xb4, 0xc6, 0xe8, 0xdd, 0x74, 0x1f, 0x4b, 0xbd, 0x8b, 0x8a,
    0x70, 0x3e, 0xb5, 0x66, 0x48, 0x03, 0xf6, 0x0e, 0x61, 0x35, 0x57, 0xb9, 0x86, 0xc1, 0x1d, 0x9e,
    0xe1, 0xf8, 0x98, 0x11, 0x69, 0xd9, 0x8e, 0x94, 0x9b, 0x1e, 0x87, 0xe9, 0xce, 0x55, 0x28, 0xdf,
    0x8c, 0xa1, 0x89, 0x0d, 0xbf, 0xe6, 0x42, 0x68, 0x41, 0x99, 0x2d, 0x0f, 0xb0, 0x54, 0xbb, 0x16,
};

static uint8_t substitute(uint8_t x) { return FLASH_BYTE(aes_sbox + x); }

/* Multiplies by 2 in GF(2^8). */
static uint8_t twice(uint8_t x) { return (uint8_t)(x << 1 ^ (0x1b & -(x >> 7))); }

static void aes_next_round_key(uint8_t key[AES_BLOCK], uint8_t round_constant) {
  for (uint8_t i = 0; i < 4; i++) key[i] ^= substitute(key[12 + (i + 1) % 4]);
  key[0] ^= round_constant;
  for (uint8_t i = 4; i < AES_BLOCK; i++) key[i] ^= key[i - 4];
}

static void aes_mix_column(uint8_t c[4]) {
  uint8_t first = c[0], sum = c[0] ^ c[1] ^ c[2] ^ c[3];
  c[0] ^= sum ^ twice(c[0] ^ c[1]);
  c[1] ^= sum ^ twice(c[1] ^ c[2]);
  c[2] ^= sum ^ twice(c[2] ^ c[3]);
  c[3] ^= sum ^ twice(c[3] ^ first);
}

/* Encrypts a block in place. Round keys are made as they are needed, to save RAM. */
static void aes_encrypt(const uint8_t key[AES_BLOCK], uint8_t block[AES_BLOCK]) {
  uint8_t round_key[AES_BLOCK], next[AES_BLOCK], round_constant = 1;
  memcpy(round_key, key, AES_BLOCK);
  for (uint8_t i = 0; i < AES_BLOCK; i++) block[i] ^= round_key[i];
  for (uint8_t round = 1; round <= AES_ROUNDS; round++) {
    /* SubBytes and ShiftRows: byte i is in row i % 4, which moves left by that many columns. */
    for (uint8_t i = 0; i < AES_BLOCK; i++) next[i] = substitute(block[(i + 4 * (i & 3)) & 15]);
    if (round < AES_ROUNDS) {
      for (uint8_t i = 0; i < AES_BLOCK; i += 4) aes_mix_column(next + i);
    }
    aes_next_round_key(round_key, round_constant);
    round_constant = twice(round_constant);
    for (uint8_t i = 0; i < AES_BLOCK; i++) block[i] = next[i] ^ round_key[i];
  }
  kw_erase(round_key, sizeof round_key);
  kw_erase(next, sizeof next);
}

/* Sets x to x times h in GF(2^128): algorithm 1 of SP 800-38D, with masks for its branches. */
static void ghash_multiply(uint8_t x[AES_BLOCK], const uint8_t h[AES_BLOCK]) {
  uint32_t z[4] = {0}, v[4];
  for (uint8_t i = 0; i < 4; i++) v[i] = kw_get32(h + 4 * i);
  for (uint8_t i = 0; i < AES_BLOCK; i++) {
    uint8_t bits = x[i];
    for (uint8_t n = 0; n < 8; n++, bits = (uint8_t)(bits << 1)) {
      uint32_t add = 0u - (uint32_t)(bits >> 7), reduce = 0u - (v[3] & 1);
      z[0] ^= v[0] & add;
      z[1] ^= v[1] & add;
      z[2] ^= v[2] & add;
      z[3] ^= v[3] & add;
      v[3] = v[3] >> 1 | v[2] << 31;
      v[2] = v[2] >> 1 | v[1] << 31;
      v[1] = v[1] >> 1 | v[0] << 31;
      v[0] = v[0] >> 1 ^ (UINT32_C(0xE1000000) & reduce);
    }
  }
  for (uint8_t i = 0; i < 4; i++) kw_put32(x + 4 * i, z[i]);
}

/* Adds data to a hash, padded with zeros to whole blocks. */
static void ghash_add(uint8_t hash[AES_BLOCK], const uint8_t h[AES_BLOCK], const uint8_t *data, size_t size) {
  for (size_t i = 0; i < size; i++) {
    hash[i % AES_BLOCK] ^= data[i];
    if (i % AES_BLOCK == AES_BLOCK - 1 || i == size - 1) ghash_multiply(hash, h);
  }
}

/* Sets out to in, masked with the key stream from this block on. out may be in. */
static void gcm_mask(const uint8_t *key, const uint8_t *nonce, uint32_t block, const uint8_t *in, size_t size,
                     uint8_t *out) {
  uint8_t stream[AES_BLOCK];
  for (size_t i = 0; i < size; i++) {
    if (i % AES_BLOCK == 0) {
      memcpy(stream, nonce, KW_GCM_NONCE_SIZE);
      kw_put32(stream + KW_GCM_NONCE_SIZE, block++);
      aes_encrypt(key, stream);
    }
    out[i] = in[i] ^ stream[i % AES_BLOCK];
  }
  kw_erase(stream, sizeof stream);
}

static void gcm_tag(const uint8_t *key, const uint8_t *nonce, const uint8_t *header, size_t header_size,
                    const uint8_t *sealed, size_t size, uint8_t tag[KW_GCM_TAG_SIZE]) {
  uint8_t h[AES_BLOCK] = {0}, bits[AES_BLOCK] = {0};
  aes_encrypt(key, h);
  kw_put32(bits + 4, (uint32_t)header_size << 3);
  kw_put32(bits + 12, (uint32_t)size << 3);
  memset(tag, 0, KW_GCM_TAG_SIZE);
  ghash_add(tag, h, header, header_size);
  ghash_add(tag, h, sealed, size);
  ghash_add(tag, h, bits, sizeof bits);
  gcm_mask(key, nonce, 1, tag, KW_GCM_TAG_SIZE, tag);
  kw_erase(h, sizeof h);
}

bool kw_gcm_seal(const uint8_t key[16], const uint8_t nonce[KW_GCM_NONCE_SIZE], const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size) {
  gcm_mask(key, nonce, 2, text, size, text);
  gcm_tag(key, nonce, header, header_size, text, size, text + size);
  return true;
}

bool kw_gcm_open(const uint8_t key[16], const uint8_t nonce[KW_GCM_NONCE_SIZE], const uint8_t *header,
                 size_t header_size, const uint8_t *sealed, size_t size, uint8_t *text) {
  uint8_t tag[KW_GCM_TAG_SIZE];
  volatile uint8_t difference = 0; /* volatile, so that no compiler stops at the first wrong byte */
  gcm_tag(key, nonce, header, header_size, sealed, size, tag);
  for (uint8_t i = 0; i < KW_GCM_TAG_SIZE; i++) difference |= tag[i] ^ sealed[size + i];
  kw_erase(tag, sizeof tag);
  if (difference != 0) return false;
  gcm_mask(key, nonce, 2, sealed, size, text);
  return true;
}

#endif
