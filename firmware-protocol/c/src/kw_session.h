/* What kw_session.c and kw_message.c offer each other. Not for firmware. */
#ifndef KW_SESSION_H
#define KW_SESSION_H

#include "keyward.h"

enum {
  KW_QUERY = 0x02,
  KW_MESSAGES_AT = 14, /* in a Report: after the header, the clock and the deadline */
  KW_MAX_MESSAGES = 162
};

/* A Report being filled. Its messages are written where they will be sealed. */
typedef struct {
  uint8_t packet[KW_MAX_PACKET];
  size_t size; /* of the messages */
} kw_report;

/* Seals and sends a report, and empties it. Returns false if there is no session. */
bool kw_send_report(kw_device *device, kw_report *report);

/* Returns whether these bytes are exactly one well-formed command. */
bool kw_is_command(const uint8_t *message, size_t size);

/* Carries out a well-formed command, and acknowledges it. */
void kw_obey(kw_device *device, uint32_t counter, const uint8_t *message);

void kw_acknowledge_late(kw_device *device, uint32_t counter);

#endif
