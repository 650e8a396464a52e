/* A device on a board that records what it is told, and enough of a gateway to command it. */
#ifndef BENCH_H
#define BENCH_H

#include "check.h"
#include "keyward.h"

typedef struct {
  kw_device device;
  kw_board board;
  uint32_t clock;
  uint8_t next_nonce[KW_NONCE_SIZE];
  bool out_of_nonces;

  /* What the latest bench_receive, and any report since, made the board do. */
  bytes sent[40];
  size_t sent_count;
  char did[200]; /* such as "unlock 2 5000", or empty */

  /* The gateway's end. */
  uint8_t keys[2 * KW_KEY_SIZE];
  uint32_t counter;
} bench;

/* Starts the device of the specification's vectors: its key, first nonce, Hello and state. */
void bench_start(bench *b);

void bench_receive(bench *b, bytes packet);

/* Calls the device, takes the keys of a new session, and returns its Accept with this message. */
bytes bench_accept(bench *b, bytes message, uint32_t deadline);

/* Makes a new session. */
void bench_connect(bench *b);

/* Seals a Command with the gateway's next counter. */
bytes bench_command(bench *b, bytes message, uint32_t deadline);

/* Opens the Reports in b->sent from this one on, and returns the messages of count of them. */
bytes bench_messages(const bench *b, size_t first, size_t count);

#endif
