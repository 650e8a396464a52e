/* Published vectors, on whichever cryptography is built in. */
#include "check.h"
#include "kw_crypto.h"
#include "tests.h"

static bytes text(const char *s) {
  bytes b = {0};
  append(&b, s, strlen(s));
  return b;
}

static bytes repeat(uint8_t byte, size_t count) {
  bytes b = {.size = count};
  memset(b.data, byte, count);
  return b;
}

static bytes hmac(bytes key, bytes data) {
  bytes mac = {.size = KW_HMAC_SIZE};
  CHECK(kw_hmac_sha256(key.data, key.size, data.data, data.size, mac.data));
  return mac;
}

/* All of its cases but the fifth, which is about truncation. */
static void hmac_matches_rfc_4231(void) {
  CHECK(equal(hmac(repeat(0x0b, 20), text("Hi There")),
              hex("b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7")));
  CHECK(equal(hmac(text("Jefe"), text("what do ya want for nothing?")),
              hex("5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843")));
  CHECK(equal(hmac(repeat(0xaa, 20), repeat(0xdd, 50)),
              hex("773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe")));
  CHECK(equal(hmac(hex("0102030405060708090a0b0c0d0e0f10111213141516171819"), repeat(0xcd, 50)),
              hex("82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b")));
  CHECK(equal(hmac(repeat(0xaa, 131), text("Test Using Larger Than Block-Size Key - Hash Key First")),
              hex("60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54")));
  CHECK(equal(hmac(repeat(0xaa, 131), text("This is a test using a larger than block-size key and a larger than "
                                           "block-size data. The key needs to be hashed before being used by the "
                                           "HMAC algorithm.")),
              hex("9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2")));
}

/* The first 32 bytes of its cases 1 and 3. */
static void two_hmacs_match_the_hkdf_of_rfc_5869(void) {
  CHECK(equal(hmac(hmac(hex("000102030405060708090a0b0c"), repeat(0x0b, 22)), hex("f0f1f2f3f4f5f6f7f8f901")),
              hex("3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf")));
  CHECK(equal(hmac(hmac(hex(""), repeat(0x0b, 22)), hex("01")),
              hex("8da4e775a563c18f715f802a063c5a31b8a11f5c5ee1879ec3454e5f3c738d2d")));
}

/* From NIST's CAVP file gcmEncryptExtIV128.rsp: whole and partial blocks of text and header. */
static void gcm_matches_nist(void) {
  static const struct {
    const char *key, *nonce, *header, *plain, *sealed;
  } cases[] = {
      {"11754cd72aec309bf52f7687212e8957", "3c819d9a9bed087615030b65", "",
       "",
       "250327c674aaf477aef2675748cf6971"},
      {"2fb45e5b8f993a2bfebc4b15b533e0b4", "5b05755f984d2b90f94b8027", "e85491b2202caf1d7dce03b97e09331c32473941",
       "",
       "c75b7832b2a2d9bd827412b6ef5769db"},
      {"c939cc13397c1d37de6ae0e1cb7c423c", "b3d8cc017cbb89b39e0f67e2", "24825602bd12a984e0092d3e448eda5f",
       "c3b3c41f113a31b73d9a5cd432103069",
       "93fe7d9e9bfd10348a5606e5cafa73540032a1dc85f1c9786925a2e71d8272dd"},
      {"fe9bb47deb3a61e423c2231841cfd1fb", "4d328eb776f500a2f7fb47aa", "",
       "f1cc3818e421876bb6b8bbd6c9",
       "b88c5c1977b35b517b0aeae96743fd4727fe5cdb4b5b42818dea7ef8c9"},
      {"fedc7155192d00b23cdd98750db9ebba", "a76b74f55c1a1756a08338b1", "2ad206c4176e7e552aa08836886816fafa77e759",
       "6831435b8857daf1c513b148820d13b5a72cc490bda79a98a6f520d8763c39d1",
       "15823805da89a1923bfc1d6f87784d56bad1128b4dffdbdeefbb2fa562c35e68d23dc455ced49887c717e8eabeec2984"},
      {"3c50622868f450aa0928990c15e1eb36", "811d5290768d57e7d87bb6c7",
       "dae2c7e0a3d3fd2bc04eca19b15178a003b5cf84890c28c2a615f20f8adb427f70698c12b2ef87780c1193fbb8cd1674",
       "edd0a8f82833e919740fe2bf9edecf4ac86c72dc89490cef7b6983aaaf99fc856c5cc87d63f98a7c861bf3271fea6da86a15ab",
       "a51425b0608d3b4b46d4ec05ca1ddaf02bdd2089ae0554ecfb2a1c84c63d82dc71ddb9ab1b1f0b49de2ad27c2b5173e7000aa6"
       "bd9b5efca48008cd973a4f7d2c723844"},
  };
  for (size_t i = 0; i < COUNT(cases); i++) {
    bytes key = hex(cases[i].key), nonce = hex(cases[i].nonce), header = hex(cases[i].header);
    bytes plain = hex(cases[i].plain), sealed = plain, opened = {.size = plain.size};
    CHECK(kw_gcm_seal(key.data, nonce.data, header.data, header.size, sealed.data, plain.size));
    sealed.size += KW_GCM_TAG_SIZE;
    CHECK(equal(sealed, hex(cases[i].sealed)));
    CHECK(kw_gcm_open(key.data, nonce.data, header.data, header.size, sealed.data, plain.size, opened.data));
    CHECK(equal(opened, plain));
    for (size_t at = 0; at < sealed.size; at++) {
      bytes changed = sealed;
      changed.data[at] ^= 1;
      CHECK(!kw_gcm_open(key.data, nonce.data, header.data, header.size, changed.data, plain.size, opened.data));
    }
  }
}

/* Chains both algorithms through every size up to a packet's, where padding could go
 * wrong. The result is that of Python's cryptography. */
static void every_size_matches_another_implementation(void) {
  bytes chain = repeat(0, KW_HMAC_SIZE);
  for (size_t size = 0; size <= 192; size++) {
    bytes data = repeat((uint8_t)size, size), header = repeat(0xad, size % 33);
    CHECK(kw_gcm_seal(chain.data, chain.data + 16, header.data, header.size, data.data, size));
    data.size += KW_GCM_TAG_SIZE;
    chain = hmac(data, chain);
    chain = hmac(chain, data);
  }
  CHECK(equal(chain, hex("d0ab9f004c9d0dc1c730d936fb8f0b317507899b707b2c885832dc72ecb947e6")));
}

void test_crypto(void) {
  hmac_matches_rfc_4231();
  two_hmacs_match_the_hkdf_of_rfc_5869();
  gcm_matches_nist();
  every_size_matches_another_implementation();
}
