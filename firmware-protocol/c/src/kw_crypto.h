/* All the cryptography that the protocol needs.
 *
 * kw_crypto_compact.c implements it, or kw_crypto_mbedtls.c if KW_CRYPTO_MBEDTLS is
 * defined. To bring your own, define KW_CRYPTO_OWN. Each function returns false if
 * it fails, and its output must then not be used.
 */
#ifndef KW_CRYPTO_H
#define KW_CRYPTO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { KW_HMAC_SIZE = 32, KW_GCM_NONCE_SIZE = 12, KW_GCM_TAG_SIZE = 16 };

bool kw_hmac_sha256(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size, uint8_t mac[KW_HMAC_SIZE]);

/* Encrypts text in place with AES-128-GCM, and writes the tag after it. */
bool kw_gcm_seal(const uint8_t key[16], const uint8_t nonce[KW_GCM_NONCE_SIZE], const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size);

/* Checks, in constant time, the tag that follows size bytes of sealed, and decrypts
 * them into text. The two must not overlap. */
bool kw_gcm_open(const uint8_t key[16], const uint8_t nonce[KW_GCM_NONCE_SIZE], const uint8_t *header,
                 size_t header_size, const uint8_t *sealed, size_t size, uint8_t *text);

#ifdef __cplusplus
}
#endif
#endif
