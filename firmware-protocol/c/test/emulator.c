/* emulator SKETCH.hex is an Arduino Mega 2560 in simavr, with Arduino's bootloader and
 * a blank EEPROM. It is held to real time, because the protocol has deadlines, and is
 * worked through lines of text:
 *
 *   in    serial HEX        bytes for the board, which arrive at 115200 baud
 *         wiegand BITS HEX  a frame from the reader, after any earlier one
 *         ground PIN 0|1    a switch between one of the Mega's pins and ground
 *         reset             the reset pin, which opening the USB port also pulls
 *         hang              an endless loop with interrupts off, once a lock is next powered
 *         stack             asks for the deepest stack so far
 *   out   serial HEX
 *         read TIME         the reader has sent a frame's last bit
 *         pin PIN 0|1 TIME  the board has ceased or begun to drive a lock's pin high
 *         stack BYTES
 *
 * TIME is two numbers: the cycles since power-up, and those of them spent awake.
 */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>
#include <time.h>
#include <unistd.h>

#include "check.h"

enum {
  HZ = 16000000,
  MS = HZ / 1000,
  BYTE_CYCLES = HZ / 11520,
  STEP = 2 * MS, /* how far it runs between looks at the real world */
  RAM_START = 0x200,
  BOOTLOADER_START = 0x3E000,
  UNUSED_FLASH = 0x1F000, /* After a watchdog reset, the bootloader runs through the blank upper half. */
  PAINT = 0xA5 /* fills RAM that has never been written */
};

/* The port and bit of each of the Mega's pins. */
static const char pins[] = "E0E1E4E5G5E3H3H4H5H6B4B5B6B7J1J0H1H0D3D2D1D0A0A1A2A3A4A5A6A7C7C6C5C4C3C2C1C0"
                           "D7G2G1G0L7L6L5L4L3L2L1L0B3B2B1B0F0F1F2F3F4F5F6F7K0K1K2K3K4K5K6K7";
enum { PINS = sizeof pins / 2, FIRST_LOCK_PIN = 22, LOCKS = 16, D0_BIT = 4 };

/* The address of each port's PIN register, from A on. DDR and PORT follow it. */
static const uint16_t port_address[] = {0x20, 0x23, 0x26, 0x29, 0x2C, 0x2F, 0x32, 0x100, 0, 0x103, 0x106, 0x109};

typedef struct {
  avr_cycle_count_t due;
  char text[1100];
} order;

typedef struct {
  avr_t *avr;
  avr_uart_t *uart;
  struct timespec started;
  avr_cycle_count_t asleep;
  uint8_t grounded[COUNT(port_address)];
  uint16_t locks; /* ports A and C, as last reported */
  bool will_hang;

  /* On a busy machine the board falls behind. Lines then wait until it reaches the time of
   * their arrival, or is idle: they must not meet a bootloader that would have ended. An idle
   * board gives up the lost time, since the protocol bears a slow clock but not one that leaps. */
  bool idle;
  avr_cycle_count_t lost;
  order orders[256];
  size_t orders_in, orders_out, partial;

  bytes to_board, from_board;
  size_t delivered;
  avr_cycle_count_t next_byte;

  bytes frame;
  unsigned frame_bits, edges;
  avr_cycle_count_t next_edge;
} mega;

static avr_cycle_count_t real_cycles(const mega *m) {
  struct timespec t;
  CHECK(clock_gettime(CLOCK_MONOTONIC, &t) == 0);
  int64_t ns = (t.tv_sec - m->started.tv_sec) * INT64_C(1000000000) + t.tv_nsec - m->started.tv_nsec;
  return (avr_cycle_count_t)(ns * (HZ / 1000000) / 1000) - m->lost;
}

static void load(avr_t *avr, const char *path) {
  ihex_chunk_p chunks;
  int count = read_ihex_chunks(path, &chunks);
  CHECK(count > 0);
  for (int i = 0; i < count; i++) avr_loadcode(avr, chunks[i].data, chunks[i].size, chunks[i].baseaddr);
  free_ihex_chunks(chunks);
}

/* A pin reads high if it is driven or pulled up, and no switch grounds it. */
static uint8_t read_port(avr_t *avr, avr_io_addr_t address, void *grounded) {
  return avr->data[address + 2] & ~*(const uint8_t *)grounded;
}

static void on_serial(avr_irq_t *irq, uint32_t byte, void *m) {
  (void)irq;
  append_byte(&((mega *)m)->from_board, (uint8_t)byte);
}

/* Replaces simavr's real sleep, since wait_for_orders keeps the pace. */
static void count_sleep(avr_t *avr, avr_cycle_count_t cycles) { ((mega *)avr->custom.data)->asleep += cycles; }

static void print_time(const mega *m) {
  printf(" %llu %llu\n", (unsigned long long)m->avr->cycle, (unsigned long long)(m->avr->cycle - m->asleep));
}

static void log_errors(avr_t *avr, const int level, const char *format, va_list arguments) {
  (void)avr;
  if (level <= LOG_ERROR) vfprintf(stderr, format, arguments);
}

static void set_wiegand(const mega *m, unsigned line, bool high) {
  avr_raise_irq(avr_io_getirq(m->avr, AVR_IOCTL_IOPORT_GETIRQ('E'), D0_BIT + line), high);
}

static void power_up(mega *m, const char *sketch) {
  avr_global_logger_set(log_errors);
  avr_t *avr = m->avr = avr_make_mcu_by_name("atmega2560");
  CHECK(avr != NULL && avr_init(avr) == 0);
  avr->frequency = HZ;
  avr->sleep = count_sleep;
  avr->custom.data = m;
  load(avr, sketch);
  load(avr, BOOTLOADER);
  avr->codeend = avr->flashend;
  avr->pc = avr->reset_pc = BOOTLOADER_START;
  memset(avr->data + RAM_START, PAINT, avr->ramend + 1 - RAM_START);
  for (size_t i = 0; i < COUNT(port_address); i++) {
    if (port_address[i] == 0) continue;
    avr->io[AVR_DATA_TO_IO(port_address[i])].r.c = read_port;
    avr->io[AVR_DATA_TO_IO(port_address[i])].r.param = &m->grounded[i];
  }
  for (avr_io_t *io = avr->io_port; io != NULL; io = io->next) {
    if (io->irq_ioctl_get == AVR_IOCTL_UART_GETIRQ('0')) m->uart = (avr_uart_t *)io;
  }
  CHECK(m->uart != NULL);
  avr_irq_register_notify(m->uart->io.irq + UART_IRQ_OUTPUT, on_serial, m);
  set_wiegand(m, 0, true);
  set_wiegand(m, 1, true);
  CHECK(clock_gettime(CLOCK_MONOTONIC, &m->started) == 0);
}

/* The stack has come down to the top of the longest stretch of paint. */
static int deepest_stack(const avr_t *avr) {
  int longest = 0, top = 0;
  for (int at = RAM_START, run = 0; at <= avr->ramend; at++) {
    run = avr->data[at] == PAINT ? run + 1 : 0;
    if (run > longest) {
      longest = run;
      top = at;
    }
  }
  return avr->ramend - top;
}

/* Returns false if the order must wait for an earlier one to end. */
static bool obey(mega *m, const char *line) {
  char text[1025];
  unsigned n, on;
  if (sscanf(line, "serial %1024s", text) == 1) {
    if (m->delivered < m->to_board.size) return false;
    m->to_board = hex(text);
    m->delivered = 0;
  } else if (sscanf(line, "wiegand %u %1024s", &n, text) == 2) {
    if (m->edges < 2 * m->frame_bits || m->avr->cycle < m->next_edge) return false;
    m->frame = hex(text);
    m->frame_bits = n;
    m->edges = 0;
  } else if (sscanf(line, "ground %u %u", &n, &on) == 2) {
    CHECK(n < PINS);
    uint8_t *port = &m->grounded[pins[2 * n] - 'A'], mask = 1 << (pins[2 * n + 1] - '0');
    *port = on ? *port | mask : *port & ~mask;
  } else if (strcmp(line, "reset") == 0) {
    avr_cycle_count_t cycle = m->avr->cycle;
    avr_reset(m->avr);
    m->avr->cycle = cycle;
    m->idle = false;
  } else if (strcmp(line, "hang") == 0) {
    m->will_hang = true;
  } else {
    CHECK(strcmp(line, "stack") == 0);
    printf("stack %d\n", deepest_stack(m->avr));
  }
  return true;
}

/* Waits for real time to catch up, and takes in the lines that have arrived. Returns false at their end. */
static bool wait_for_orders(mega *m) {
  avr_cycle_count_t now = real_cycles(m);
  if (m->idle && now > m->avr->cycle + 20 * MS) m->lost += now - m->avr->cycle;
  int ahead_ms = m->avr->cycle > now ? (int)((m->avr->cycle - now + MS - 1) / MS) : 0;
  struct pollfd in = {.fd = STDIN_FILENO, .events = POLLIN};
  char data[512];
  if (poll(&in, 1, ahead_ms) <= 0) return true;
  ssize_t size = read(STDIN_FILENO, data, sizeof data);
  for (ssize_t i = 0; i < size; i++) {
    order *o = &m->orders[m->orders_in % COUNT(m->orders)];
    CHECK(m->orders_in - m->orders_out < COUNT(m->orders) && m->partial < sizeof o->text);
    o->text[m->partial++] = data[i] == '\n' ? 0 : data[i];
    if (data[i] == '\n') {
      o->due = real_cycles(m);
      m->orders_in++;
      m->partial = 0;
    }
  }
  return size > 0;
}

/* The line has no flow control: a byte comes on time, whether or not the sketch has room for it. */
static void drive_serial(mega *m) {
  if (m->delivered == m->to_board.size || m->avr->cycle < m->next_byte) return;
  avr_raise_irq(m->uart->io.irq + UART_IRQ_INPUT, m->to_board.data[m->delivered++]);
  /* A sleeping board is seen late, which must not slow the line down. */
  m->next_byte = (m->avr->cycle - m->next_byte < MS ? m->next_byte : m->avr->cycle) + BYTE_CYCLES;
}

/* A bit is a pulse of 50 microseconds, every 2 ms. */
static void drive_wiegand(mega *m) {
  if (m->edges == 2 * m->frame_bits || m->avr->cycle < m->next_edge) return;
  unsigned bit = m->edges / 2, rising = m->edges++ % 2;
  set_wiegand(m, m->frame.data[bit / 8] >> (7 - bit % 8) & 1, rising);
  m->next_edge = m->avr->cycle + (rising ? 2 * MS : MS / 20);
  if (m->edges + 1 == 2 * m->frame_bits) {
    printf("read");
    print_time(m);
  }
  if (m->edges == 2 * m->frame_bits) m->next_edge += 100 * MS;
}

static uint8_t driven_high(const avr_t *avr, char port) {
  const uint8_t *registers = avr->data + port_address[port - 'A'];
  return registers[1] & registers[2];
}

static void watch_locks(mega *m) {
  uint16_t locks = driven_high(m->avr, 'A') | driven_high(m->avr, 'C') << 8;
  if (locks == m->locks) return;
  for (int pin = FIRST_LOCK_PIN; pin < FIRST_LOCK_PIN + LOCKS; pin++) {
    int bit = (pins[2 * pin] == 'C' ? 8 : 0) + pins[2 * pin + 1] - '0';
    if ((locks ^ m->locks) >> bit & 1) {
      printf("pin %d %d", pin, locks >> bit & 1);
      print_time(m);
    }
  }
  m->locks = locks;
  if (locks != 0 && m->will_hang) {
    memcpy(m->avr->flash + UNUSED_FLASH, "\xFF\xCF", 2); /* a jump to itself */
    m->avr->pc = UNUSED_FLASH;
    m->avr->sreg[S_I] = 0;
    m->will_hang = false;
  }
}

static void step(mega *m) {
  for (; m->orders_out != m->orders_in; m->orders_out++) {
    const order *o = &m->orders[m->orders_out % COUNT(m->orders)];
    if ((o->due > m->avr->cycle && !m->idle) || !obey(m, o->text)) break;
  }
  /* simavr would sleep in a polling loop, print the port's text, and count a parity bit that is not there. */
  m->uart->flags = 0;
  m->uart->cycles_per_byte = BYTE_CYCLES;
  avr_cycle_count_t asleep = m->asleep;
  for (avr_cycle_count_t end = m->avr->cycle + STEP; m->avr->cycle < end;) {
    int state = avr_run(m->avr);
    CHECK(state == cpu_Running || state == cpu_Sleeping);
    drive_serial(m);
    drive_wiegand(m);
    watch_locks(m);
  }
  m->idle = m->asleep != asleep;
  if (m->from_board.size > 0) {
    printf("serial ");
    for (size_t i = 0; i < m->from_board.size; i++) printf("%02x", m->from_board.data[i]);
    printf("\n");
    m->from_board.size = 0;
  }
}

int main(int argc, char **argv) {
  static mega m;
  CHECK(argc == 2);
  setvbuf(stdout, NULL, _IOLBF, 0);
  power_up(&m, argv[1]);
  while (wait_for_orders(&m)) step(&m);
  return 0;
}
