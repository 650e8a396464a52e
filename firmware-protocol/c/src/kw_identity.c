/* The key and the boot number in storage.
 *
 *   record     key (16), setup id (4), CRC (4)
 *   64 cells   count (4), CRC of the record's key and setup id and of the count (4)
 *   nonce      setup id (4), count (4), sessions since this boot (8)
 *
 * The count is the highest in any sound cell. Each boot writes the next count to the
 * next pair of cells, which spreads the wear, and uses it only once both read back.
 * So neither a power cut nor one cell that decays brings a used count back.
 */
#include <string.h>

#include "keyward.h"
#include "kw_bytes.h"

enum {
  RECORD_BODY = KW_KEY_SIZE + KW_SETUP_ID_SIZE,
  RECORD_SIZE = RECORD_BODY + 4,
  CELL_SIZE = 8,
  CELLS = (KW_STORAGE_SIZE - RECORD_SIZE) / CELL_SIZE,
  PAIRS = CELLS / 2
};

static void load(const kw_storage *storage, uint16_t address, uint8_t *data, size_t size) {
  while (size--) *data++ = storage->read(storage->context, address++);
}

/* Writes the bytes that differ, and returns whether all read back. */
static bool save(const kw_storage *storage, uint16_t address, const uint8_t *data, size_t size) {
  for (; size--; address++, data++) {
    if (storage->read(storage->context, address) != *data) storage->write(storage->context, address, *data);
    if (storage->read(storage->context, address) != *data) return false;
  }
  return true;
}

static uint16_t cell_address(uint32_t cell) { return (uint16_t)(RECORD_SIZE + cell * CELL_SIZE); }

/* Returns the highest count of the record with this CRC, or 0 if it has none. */
static uint32_t highest_count(const kw_storage *storage, uint32_t record_crc) {
  uint32_t highest = 0;
  for (uint8_t i = 0; i < CELLS; i++) {
    uint8_t cell[CELL_SIZE];
    load(storage, cell_address(i), cell, sizeof cell);
    uint32_t count = kw_get32(cell);
    if (count > highest && kw_crc32(record_crc, cell, 4) == kw_get32(cell + 4)) highest = count;
  }
  return highest;
}

/* Stores a count above this one, skipping worn cells. Returns it, or 0 if none could be stored. */
static uint32_t raise_count(const kw_storage *storage, uint32_t record_crc, uint32_t count) {
  /* It stops short of going round to the pair that holds the present count. */
  for (uint8_t tries = 1; tries < PAIRS && count < UINT32_MAX; tries++) {
    uint8_t cell[CELL_SIZE];
    kw_put32(cell, ++count);
    kw_put32(cell + 4, kw_crc32(record_crc, cell, 4));
    uint32_t first = 2 * (count % PAIRS);
    if (save(storage, cell_address(first), cell, sizeof cell) &&
        save(storage, cell_address(first + 1), cell, sizeof cell)) {
      return count;
    }
  }
  return 0;
}

bool kw_identity_store(const kw_storage *storage, const uint8_t key[KW_KEY_SIZE],
                       const uint8_t setup_id[KW_SETUP_ID_SIZE]) {
  uint8_t record[RECORD_SIZE] = {0};
  /* The old record goes first, because its highest count may be overwritten next. */
  if (!save(storage, 0, record, sizeof record)) return false;
  memcpy(record, key, KW_KEY_SIZE);
  memcpy(record + KW_KEY_SIZE, setup_id, KW_SETUP_ID_SIZE);
  uint32_t crc = kw_crc32(0, record, RECORD_BODY);
  kw_put32(record + RECORD_BODY, crc);
  bool ok = raise_count(storage, crc, highest_count(storage, crc)) != 0 && save(storage, 0, record, sizeof record);
  kw_erase(record, sizeof record);
  return ok;
}

bool kw_identity_boot(kw_identity *identity, const kw_storage *storage) {
  uint8_t record[RECORD_SIZE];
  load(storage, 0, record, sizeof record);
  uint32_t crc = kw_crc32(0, record, RECORD_BODY);
  uint32_t count = crc == kw_get32(record + RECORD_BODY) ? highest_count(storage, crc) : 0;
  if (count != 0) count = raise_count(storage, crc, count);
  memset(identity, 0, sizeof *identity);
  if (count != 0) {
    memcpy(identity->key, record, KW_KEY_SIZE);
    memcpy(identity->next_nonce, record + KW_KEY_SIZE, KW_SETUP_ID_SIZE);
    kw_put32(identity->next_nonce + KW_SETUP_ID_SIZE, count);
  }
  kw_erase(record, sizeof record);
  return count != 0;
}

void kw_identity_nonce(kw_identity *identity, uint8_t nonce[KW_NONCE_SIZE]) {
  memcpy(nonce, identity->next_nonce, KW_NONCE_SIZE);
  for (uint8_t i = KW_NONCE_SIZE - 1; i >= 8; i--) {
    if (++identity->next_nonce[i] != 0) break;
  }
}
