/* The cryptography from mbedTLS, which allocates its contexts with mbedtls_calloc. */
#include "kw_crypto.h"

#ifdef KW_CRYPTO_MBEDTLS

#include <mbedtls/gcm.h>
#include <mbedtls/md.h>

bool kw_hmac_sha256(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size, uint8_t mac[KW_HMAC_SIZE]) {
  return mbedtls_md_hmac(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), key, key_size, data, size, mac) == 0;
}

bool kw_gcm_seal(const uint8_t key[16], const uint8_t nonce[KW_GCM_NONCE_SIZE], const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size) {
  mbedtls_gcm_context gcm;
  mbedtls_gcm_init(&gcm);
  bool ok = mbedtls_gcm_setkey(&gcm, MBEDTLS_CIPHER_ID_AES, key, 128) == 0 &&
            mbedtls_gcm_crypt_and_tag(&gcm, MBEDTLS_GCM_ENCRYPT, size, nonce, KW_GCM_NONCE_SIZE, header, header_size,
                                      text, text, KW_GCM_TAG_SIZE, text + size) == 0;
  mbedtls_gcm_free(&gcm);
  return ok;
}

bool kw_gcm_open(const uint8_t key[16], const uint8_t nonce[KW_GCM_NONCE_SIZE], const uint8_t *header,
                 size_t header_size, const uint8_t *sealed, size_t size, uint8_t *text) {
  mbedtls_gcm_context gcm;
  mbedtls_gcm_init(&gcm);
  bool ok = mbedtls_gcm_setkey(&gcm, MBEDTLS_CIPHER_ID_AES, key, 128) == 0 &&
            mbedtls_gcm_auth_decrypt(&gcm, size, nonce, KW_GCM_NONCE_SIZE, header, header_size, sealed + size,
                                     KW_GCM_TAG_SIZE, sealed, text) == 0;
  mbedtls_gcm_free(&gcm);
  return ok;
}

#endif
