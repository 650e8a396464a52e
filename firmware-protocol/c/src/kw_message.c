/* Messages: checking and obeying commands, and writing reports. */
#include <string.h>

#include "kw_bytes.h"
#include "kw_session.h"

enum { HEARTBEAT = 0x01, UNLOCK = 0x03, RELOCK, SIGNAL, LIGHT, SHOW, FIRST_REPORT = 0x80 };
enum { HELLO = 0x81, ACK, BADGE, KEYS, INPUT_STATE, SLOT_STATE, TAMPER };
enum { SLOT_OPEN = 0x01, SLOT_PRESENT = 0x02 };
enum { MAX_BITMAP = 32, MAX_TEXT = 128 };

#define MAX_DURATION_MS UINT32_C(86400000)

/* Adds a message, and returns where its value goes. A full report is sent first. */
static uint8_t *add(kw_device *device, kw_report *report, uint8_t type, size_t size) {
  if (report->size + 2 + size > KW_MAX_MESSAGES) kw_send_report(device, report);
  uint8_t *message = report->packet + KW_MESSAGES_AT + report->size;
  message[0] = type;
  message[1] = (uint8_t)size;
  report->size += 2 + size;
  return message + 2;
}

static void add_hello(kw_device *device, kw_report *report) {
  const kw_board *board = device->board;
  size_t name = strlen(board->firmware);
  if (name > KW_MAX_FIRMWARE) name = KW_MAX_FIRMWARE;
  uint8_t *value = add(device, report, HELLO, 5 + name);
  value[0] = board->outputs;
  value[1] = board->inputs;
  value[2] = board->slots;
  value[3] = (uint8_t)(board->features >> 8);
  value[4] = (uint8_t)board->features;
  memcpy(value + 5, board->firmware, name);
}

static void add_input(kw_device *device, kw_report *report, uint8_t number) {
  uint8_t *value = add(device, report, INPUT_STATE, 2);
  value[0] = number;
  value[1] = device->board->input(device->context, number);
}

static void add_slot(kw_device *device, kw_report *report, uint8_t number) {
  kw_slot slot = {0};
  device->board->slot(device->context, number, &slot);
  size_t tag = slot.present && slot.tag_size <= KW_MAX_TAG ? slot.tag_size : 0;
  uint8_t *value = add(device, report, SLOT_STATE, 2 + tag);
  value[0] = number;
  value[1] = (uint8_t)((slot.open ? SLOT_OPEN : 0) | (slot.present ? SLOT_PRESENT : 0));
  memcpy(value + 2, slot.tag, tag);
}

static void add_tamper(kw_device *device, kw_report *report) {
  *add(device, report, TAMPER, 1) = device->board->tamper && device->board->tamper(device->context);
}

static void add_state(kw_device *device, kw_report *report) {
  add_hello(device, report);
  for (unsigned n = 1; n <= device->board->inputs; n++) add_input(device, report, (uint8_t)n);
  for (unsigned n = 1; n <= device->board->slots; n++) add_slot(device, report, (uint8_t)n);
  add_tamper(device, report);
}

static void acknowledge(kw_device *device, kw_report *report, uint32_t counter, kw_result result) {
  uint8_t *value = add(device, report, ACK, 5);
  kw_put32(value, counter);
  value[4] = (uint8_t)result;
  kw_send_report(device, report);
}

static bool is_timed(const uint8_t *value, size_t size, size_t max_after_duration) {
  return size >= 4 && size - 4 <= max_after_duration && kw_get32(value) <= MAX_DURATION_MS;
}

bool kw_is_command(const uint8_t *message, size_t size) {
  if (size < 2 || message[0] >= FIRST_REPORT || message[1] != size - 2) return false;
  const uint8_t *value = message + 2;
  size -= 2;
  switch (message[0]) {
    case HEARTBEAT:
    case KW_QUERY:
      return size == 0;
    case UNLOCK:
      return size == 5 && value[0] != 0 && is_timed(value + 1, 4, 0) && kw_get32(value + 1) != 0;
    case RELOCK:
    case SIGNAL:
      return size == 1 && value[0] != 0;
    case LIGHT:
      return is_timed(value, size, MAX_BITMAP);
    case SHOW:
      return is_timed(value, size, MAX_TEXT);
    default:
      return true;
  }
}

static kw_result carry_out(const kw_device *device, uint8_t type, const uint8_t *value, size_t size) {
  const kw_board *board = device->board;
  void *context = device->context;
  if ((type == UNLOCK || type == RELOCK) && value[0] > board->outputs) return KW_NO_SUCH_OUTPUT;
  switch (type) {
    case HEARTBEAT:
    case KW_QUERY:
      return KW_DONE;
    case UNLOCK:
      return board->unlock ? board->unlock(context, value[0], kw_get32(value + 1)) : KW_UNSUPPORTED;
    case RELOCK:
      return board->relock ? board->relock(context, value[0]) : KW_UNSUPPORTED;
    case SIGNAL:
      if (value[0] > KW_ALARM) return KW_UNSUPPORTED;
      return board->signal ? board->signal(context, (kw_signal)value[0]) : KW_UNSUPPORTED;
    case LIGHT:
      return board->light ? board->light(context, kw_get32(value), value + 4, size - 4) : KW_UNSUPPORTED;
    case SHOW:
      return board->show ? board->show(context, kw_get32(value), (const char *)value + 4, size - 4) : KW_UNSUPPORTED;
    default:
      return KW_UNSUPPORTED;
  }
}

void kw_obey(kw_device *device, uint32_t counter, const uint8_t *message) {
  kw_report report = {0};
  if (message[0] == KW_QUERY) add_state(device, &report);
  acknowledge(device, &report, counter, carry_out(device, message[0], message + 2, message[1]));
}

void kw_acknowledge_late(kw_device *device, uint32_t counter) {
  kw_report report = {0};
  acknowledge(device, &report, counter, KW_LATE);
}

bool kw_report_badge(kw_device *device, uint8_t bits, const uint8_t *data, size_t size) {
  kw_report report = {0};
  if (size == 0 || size > KW_MAX_BADGE || (bits != 0 && size != (bits + 7u) / 8)) return false;
  uint8_t *value = add(device, &report, BADGE, 1 + size);
  value[0] = bits;
  memcpy(value + 1, data, size);
  if (bits % 8 != 0) value[size] &= (uint8_t)(0xFFu << (8 - bits % 8));
  return kw_send_report(device, &report);
}

bool kw_report_keys(kw_device *device, const char *keys, size_t count) {
  kw_report report = {0};
  if (count == 0 || count > KW_MAX_KEYS) return false;
  for (size_t i = 0; i < count; i++) {
    if ((keys[i] < '0' || keys[i] > '9') && keys[i] != '*' && keys[i] != '#') return false;
  }
  memcpy(add(device, &report, KEYS, count), keys, count);
  return kw_send_report(device, &report);
}

bool kw_report_input(kw_device *device, uint8_t number) {
  kw_report report = {0};
  if (number == 0 || number > device->board->inputs) return false;
  add_input(device, &report, number);
  return kw_send_report(device, &report);
}

bool kw_report_slot(kw_device *device, uint8_t number) {
  kw_report report = {0};
  if (number == 0 || number > device->board->slots) return false;
  add_slot(device, &report, number);
  return kw_send_report(device, &report);
}

bool kw_report_tamper(kw_device *device) {
  kw_report report = {0};
  add_tamper(device, &report);
  return kw_send_report(device, &report);
}
