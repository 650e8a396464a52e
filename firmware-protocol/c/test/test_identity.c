/* The key and the boot number, under power cuts, decay and wear. */
#include "check.h"
#include "keyward.h"
#include "tests.h"

typedef struct {
  uint8_t data[KW_STORAGE_SIZE];
  unsigned writes[KW_STORAGE_SIZE];
  int cut_in;    /* The write, counting from 1, during which the power fails, or 0. */
  uint8_t torn;  /* What that write leaves. */
  bool off;
  int worn_from; /* Bytes from this one on no longer change, unless it is 0. */
} eeprom;

static uint8_t eeprom_read(void *context, uint16_t address) {
  CHECK(address < KW_STORAGE_SIZE);
  return ((const eeprom *)context)->data[address];
}

static void eeprom_write(void *context, uint16_t address, uint8_t byte) {
  eeprom *e = context;
  CHECK(address < KW_STORAGE_SIZE);
  if (e->off || (e->worn_from != 0 && address >= e->worn_from)) return;
  e->off = e->cut_in != 0 && --e->cut_in == 0;
  e->data[address] = e->off ? e->torn : byte;
  e->writes[address]++;
}

static bool store(eeprom *e, uint8_t key, uint8_t id) {
  const kw_storage storage = {eeprom_read, eeprom_write, e};
  const uint8_t whole_key[KW_KEY_SIZE] = {key, 1, 2, 3}, whole_id[KW_SETUP_ID_SIZE] = {0, 0, 0, id};
  return kw_identity_store(&storage, whole_key, whole_id);
}

/* Returns the boot number, or 0 if the board would not answer. Tests give key n the setup id n. */
static uint64_t boot(eeprom *e) {
  const kw_storage storage = {eeprom_read, eeprom_write, e};
  kw_identity identity;
  uint8_t nonce[KW_NONCE_SIZE];
  uint64_t number = 0;
  e->off = false;
  if (!kw_identity_boot(&identity, &storage) || e->off) return 0;
  kw_identity_nonce(&identity, nonce);
  CHECK(identity.key[0] == nonce[3]);
  for (int i = 0; i < 8; i++) number = number << 8 | nonce[i];
  return number;
}

static eeprom filled(uint8_t byte) {
  eeprom e = {0};
  memset(e.data, byte, sizeof e.data);
  return e;
}

static eeprom with_key(void) {
  eeprom e = filled(0xff);
  CHECK(store(&e, 1, 1));
  return e;
}

static void a_board_without_its_key_or_count_does_not_answer(void) {
  eeprom erased = filled(0xff), zeroed = filled(0), lost_count = with_key();
  memset(lost_count.data + 24, 0xff, KW_STORAGE_SIZE - 24);
  CHECK(boot(&erased) == 0 && boot(&zeroed) == 0 && boot(&lost_count) == 0);
}

static void a_cut_at_any_write_of_a_boot_brings_no_number_back(void) {
  eeprom e = with_key();
  uint64_t last = 0;
  for (int round = 0; round < 40; round++) {
    for (int write = 1; write <= 16; write++) {
      e.cut_in = write;
      e.torn = (uint8_t)(round * 0x55);
      uint64_t uncut = boot(&e);
      CHECK(uncut == 0 || uncut > last);
      if (uncut != 0) last = uncut;
      e.cut_in = 0;
      uint64_t next = boot(&e);
      CHECK(next > last);
      last = next;
    }
  }
}

static void a_cut_while_storing_a_key_brings_no_number_back(void) {
  /* 32 boots bring the count round to the cells that a new key starts in. */
  eeprom used = with_key();
  uint64_t last = 0;
  for (int i = 0; i < 32; i++) last = boot(&used);
  for (int write = 1; write <= 64; write++) {
    eeprom e = used;
    e.cut_in = write;
    e.torn = 0xff;
    store(&e, 2, 2);
    e.cut_in = 0;
    uint64_t next = boot(&e);
    CHECK(next == 0 || next > last);
    CHECK(store(&e, 2, 2) && boot(&e) >> 32 == 2);
  }
  CHECK(store(&used, 1, 1) && boot(&used) > last);
}

static void one_decayed_byte_brings_no_number_back(void) {
  eeprom used = with_key();
  uint64_t last = boot(&used);
  for (int address = 0; address < KW_STORAGE_SIZE; address++) {
    eeprom e = used;
    e.data[address] ^= 0x10;
    uint64_t next = boot(&e);
    CHECK(address < 24 ? next == 0 : next > last);
  }
}

static void wear_is_spread_and_worn_cells_are_skipped(void) {
  eeprom e = with_key();
  uint64_t last = 0;
  memset(e.writes, 0, sizeof e.writes);
  for (int i = 0; i < 320; i++) last = boot(&e);
  for (int address = 0; address < KW_STORAGE_SIZE; address++) CHECK(e.writes[address] <= 10);

  e.worn_from = KW_STORAGE_SIZE / 2;
  for (int i = 0; i < 40; i++) {
    uint64_t next = boot(&e);
    CHECK(next > last);
    last = next;
  }
  e.worn_from = 1;
  CHECK(boot(&e) == 0);
}

static void nonces_of_one_boot_count_up(void) {
  kw_identity identity = {0};
  bytes nonce = {.size = KW_NONCE_SIZE};
  for (int i = 0; i <= 0x101; i++) kw_identity_nonce(&identity, nonce.data);
  CHECK(equal(nonce, hex("00000000000000000000000000000101")));
}

void test_identity(void) {
  a_board_without_its_key_or_count_does_not_answer();
  a_cut_at_any_write_of_a_boot_brings_no_number_back();
  a_cut_while_storing_a_key_brings_no_number_back();
  one_decayed_byte_brings_no_number_back();
  wear_is_spread_and_worn_cells_are_skipped();
  nonces_of_one_boot_count_up();
}
