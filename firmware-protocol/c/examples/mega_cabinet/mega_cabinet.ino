// A cabinet of 16 slots on an Arduino Mega 2560, with a Wiegand reader and keypad,
// on USB serial. docs/devices/arduino-mega.md has the wiring and the setup.
//
// The cryptography keeps loop() busy for tens of milliseconds. So whatever cannot
// wait happens in an interrupt each millisecond: ending unlocks, emptying the serial
// port's 64-byte buffer, and telling one Wiegand frame from the next.
#include <Arduino.h>
#include <avr/eeprom.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <keyward.h>
#include <util/atomic.h>

// No lock is powered for longer, whatever the gateway asks. A spring latch needs only
// a pulse, and its coil burns if left on. Raise it for locks rated for continuous power.
const uint16_t MAX_UNLOCK_MS = 500;

// Every switch closes to ground when all is well, so a cut wire reads as trouble.
const uint8_t SLOTS = 16;
const uint8_t FIRST_LOCK_PIN = 22;     // high releases
const uint8_t FIRST_LATCH_PIN = 38;    // grounded while shut
const uint8_t FIRST_PRESENCE_PIN = A0; // grounded while a key is in
const uint8_t D0_PIN = 2, D1_PIN = 3;
const uint8_t GREEN_PIN = 4, BEEPER_PIN = 5; // the reader's, active when grounded
const uint8_t CASE_PIN = 6;                  // grounded while the case is shut
const uint8_t SETUP_PIN = 7;                 // grounded at reset to store a key

const uint8_t SCAN_MS = 10;        // A switch counts once three scans agree.
const uint8_t WIEGAND_GAP_MS = 25; // This much silence ends a frame.
const uint8_t SIGNAL_STEP_MS = 100;

static kw_device device;
static kw_identity identity;

// Locks

static volatile uint16_t unlockedFor[SLOTS]; // milliseconds left

static kw_result unlockSlot(void *, uint8_t output, uint32_t ms) {
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    unlockedFor[output - 1] = ms < MAX_UNLOCK_MS ? ms : MAX_UNLOCK_MS;
    digitalWrite(FIRST_LOCK_PIN + output - 1, ms > 0 ? HIGH : LOW);
  }
  return KW_DONE;
}

static kw_result relockSlot(void *context, uint8_t output) { return unlockSlot(context, output, 0); }

static void tickLocks() {
  for (uint8_t i = 0; i < SLOTS; i++) {
    if (unlockedFor[i] != 0 && --unlockedFor[i] == 0) digitalWrite(FIRST_LOCK_PIN + i, LOW);
  }
}

// Serial

// Holds the gateway's bytes until loop() is free: about twelve commands.
static volatile uint8_t received[512];
static volatile uint16_t receivedIn, receivedOut; // They only count up.

static void tickSerial() {
  while (static_cast<uint16_t>(receivedIn - receivedOut) < sizeof received && Serial.available()) {
    received[receivedIn++ % sizeof received] = Serial.read();
  }
}

// Returns -1 if no byte waits.
static int nextByte() {
  int next = -1;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    if (receivedOut != receivedIn) next = received[receivedOut++ % sizeof received];
  }
  return next;
}

static void putByte(void *, uint8_t value) { Serial.write(value); }

static void sendPacket(void *, const uint8_t *packet, size_t size) { kw_frame_write(packet, size, putByte, nullptr); }

// Handles at most one packet, so that a flood starves neither the sensors nor the watchdog.
static bool receivePacket() {
  static kw_frame_reader reader;
  for (uint16_t n = 0; n < sizeof received; n++) {
    int next = nextByte();
    if (next < 0) return false;
    if (size_t size = kw_frame_read(&reader, next)) {
      kw_receive(&device, reader.packet, size);
      break;
    }
  }
  return true;
}

// The reader's light and beeper

// Each bit is one step, the lowest first.
static uint16_t greenSteps, beeperSteps;

static kw_result startSignal(void *, kw_signal signal) {
  // Granted, denied, waiting and alarm.
  static const uint16_t green[] = {0x03FF, 0, 0x0333, 0}, beeper[] = {0x0001, 0x0015, 0, 0x7777};
  greenSteps = green[signal - KW_GRANTED];
  beeperSteps = beeper[signal - KW_GRANTED];
  return KW_DONE;
}

// Grounds the pin or lets it float, as an open collector would.
static void ground(uint8_t pin, bool on) { pinMode(pin, on ? OUTPUT : INPUT); }

static void playSignal() {
  static uint32_t stepped;
  if (millis() - stepped < SIGNAL_STEP_MS) return;
  stepped = millis();
  ground(GREEN_PIN, greenSteps & 1);
  ground(BEEPER_PIN, beeperSteps & 1);
  greenSteps >>= 1;
  beeperSteps >>= 1;
}

// Wiegand

// Interrupts fill frames[framesIn % FRAMES], and loop() takes those before it on its next turn.
const uint8_t FRAMES = 4;
static volatile struct {
  uint16_t bits; // stops at 256, which is too many
  uint8_t data[KW_MAX_BADGE];
} frames[FRAMES];
static volatile uint8_t framesIn, framesOut, wiegandQuietFor;

static void addBit(uint8_t value) {
  auto &frame = frames[framesIn % FRAMES];
  wiegandQuietFor = 0;
  if (frame.bits > UINT8_MAX) return;
  uint8_t at = frame.bits / 8, shift = frame.bits % 8;
  frame.data[at] = (shift == 0 ? 0 : frame.data[at]) | value << (7 - shift);
  frame.bits++;
}

static void onD0() { addBit(0); }
static void onD1() { addBit(1); }

static void tickWiegand() {
  uint16_t bits = frames[framesIn % FRAMES].bits;
  if (bits == 0 || ++wiegandQuietFor < WIEGAND_GAP_MS) return;
  // Less than a key's four bits is noise.
  if (bits >= 4 && bits <= UINT8_MAX && static_cast<uint8_t>(framesIn - framesOut) < FRAMES - 1) framesIn++;
  frames[framesIn % FRAMES].bits = 0;
}

// The gateway tells a keypad's bursts from cards, and checks the parity.
static void reportWiegand() {
  if (framesOut == framesIn) return;
  const auto &frame = frames[framesOut % FRAMES];
  uint8_t data[KW_MAX_BADGE], bits = frame.bits;
  for (uint8_t i = 0; i < sizeof data; i++) data[i] = frame.data[i];
  framesOut++;
  if (!kw_report_badge(&device, bits, data, (bits + 7) / 8)) startSignal(nullptr, KW_DENIED);
}

// Switches

class Switch {
 public:
  void begin(uint8_t number) {
    pin = number;
    pinMode(pin, INPUT_PULLUP);
    delayMicroseconds(200); // The pull-up must charge the cable.
    open = digitalRead(pin) == HIGH;
  }

  // Returns whether it has changed.
  bool scan() {
    differing = (digitalRead(pin) == HIGH) == open ? 0 : differing + 1;
    if (differing < 3) return false;
    differing = 0;
    open = !open;
    return true;
  }

  bool isOpen() const { return open; }

 private:
  uint8_t pin = 0, differing = 0;
  bool open = false;
};

static Switch latches[SLOTS], hooks[SLOTS], caseSwitch;

static void readSlot(void *, uint8_t number, kw_slot *state) {
  state->open = latches[number - 1].isOpen();
  state->present = !hooks[number - 1].isOpen();
}

static bool readTamper(void *) { return caseSwitch.isOpen(); }

static void reportSwitches() {
  static uint32_t scanned;
  if (millis() - scanned < SCAN_MS) return;
  for (uint8_t i = 0; i < SLOTS; i++) {
    bool latch = latches[i].scan(), hook = hooks[i].scan();
    if (latch || hook) kw_report_slot(&device, i + 1);
    wdt_reset(); // All slots can change at once, if their common wire is cut.
  }
  if (caseSwitch.scan()) kw_report_tamper(&device);
  scanned = millis();
}

// The key

static uint8_t readEEPROM(void *, uint16_t address) { return eeprom_read_byte(reinterpret_cast<uint8_t *>(address)); }

static void writeEEPROM(void *, uint16_t address, uint8_t value) {
  wdt_reset(); // Each byte takes 3.4 ms.
  eeprom_write_byte(reinterpret_cast<uint8_t *>(address), value);
}

static const kw_storage storage = {readEEPROM, writeEEPROM, nullptr};

static void rest() {
  wdt_reset();
  sleep_mode(); // until the next interrupt
}

// Reads a line, and returns whether it was exactly this many bytes in hex.
static bool readHexLine(uint8_t *data, uint8_t size) {
  uint8_t digits = 0;
  bool sound = true;
  for (int c = nextByte(); c != '\n'; c = nextByte()) {
    wdt_reset();
    if (c < 0) {
      rest();
    } else if (isxdigit(c) && digits < 2 * size) {
      data[digits / 2] = data[digits / 2] << 4 | (isdigit(c) ? c - '0' : tolower(c) - 'a' + 10);
      digits++;
    } else if (c != ' ' && c != '\r') {
      sound = false;
    }
  }
  return sound && digits == 2 * size;
}

// Takes keys until the next reset, and never answers a gateway. No command reads a key back.
static void runSetup() {
  Serial.println(F("setup: send the key and 8 random hex digits on one line"));
  for (;;) {
    uint8_t line[KW_KEY_SIZE + KW_SETUP_ID_SIZE] = {};
    if (!readHexLine(line, sizeof line)) {
      Serial.println(F("refused: the line must be 32 hex digits of key and 8 random ones"));
    } else if (kw_identity_store(&storage, line, line + KW_KEY_SIZE)) {
      Serial.println(F("stored: remove the jumper from pin 7, and reset the board"));
    } else {
      Serial.println(F("failed: the EEPROM is worn out, so use another board"));
    }
  }
}

static void stayOffline() {
  Serial.println(F("no key, or a damaged EEPROM: ground pin 7, reset the board, and store a key"));
  for (;;) rest();
}

// The board

static uint32_t readClock(void *) { return millis(); }

static bool nextNonce(void *, uint8_t *nonce) {
  kw_identity_nonce(&identity, nonce);
  return true;
}

static void startDevice() {
  static kw_board board;
  board.firmware = "mega_cabinet 1.0";
  board.outputs = board.slots = SLOTS;
  board.features = KW_HAS_READER | KW_HAS_KEYPAD | KW_HAS_SIGNALS | KW_HAS_PRESENCE;
  board.now = readClock;
  board.nonce = nextNonce;
  board.send = sendPacket;
  board.slot = readSlot;
  board.tamper = readTamper;
  board.unlock = unlockSlot;
  board.relock = relockSlot;
  board.signal = startSignal;
  if (!kw_identity_boot(&identity, &storage) || !kw_start(&device, &board, nullptr, identity.key)) stayOffline();
}

static volatile bool ticked;

ISR(TIMER2_COMPA_vect) {
  tickLocks();
  tickSerial();
  tickWiegand();
  ticked = true;
}

static void startTicking() {
  TCCR2A = _BV(WGM21);          // Count up to OCR2A,
  TCCR2B = _BV(CS22);           // once in 64 cycles,
  OCR2A = F_CPU / 64 / 1000 - 1; // which makes a millisecond.
  TIMSK2 = _BV(OCIE2A);
}

void setup() {
  // A watchdog that has fired goes on running, at its shortest, until this flag is cleared.
  MCUSR = 0;
  wdt_enable(WDTO_1S);
  for (uint8_t i = 0; i < SLOTS; i++) {
    digitalWrite(FIRST_LOCK_PIN + i, LOW);
    pinMode(FIRST_LOCK_PIN + i, OUTPUT);
  }
  pinMode(SETUP_PIN, INPUT_PULLUP);
  pinMode(D0_PIN, INPUT_PULLUP);
  pinMode(D1_PIN, INPUT_PULLUP);
  for (uint8_t i = 0; i < SLOTS; i++) {
    latches[i].begin(FIRST_LATCH_PIN + i);
    hooks[i].begin(FIRST_PRESENCE_PIN + i);
  }
  caseSwitch.begin(CASE_PIN);
  set_sleep_mode(SLEEP_MODE_IDLE);
  Serial.begin(115200);
  startTicking();

  if (digitalRead(SETUP_PIN) == LOW) runSetup();
  startDevice();
  attachInterrupt(digitalPinToInterrupt(D0_PIN), onD0, FALLING);
  attachInterrupt(digitalPinToInterrupt(D1_PIN), onD1, FALLING);
  Serial.println(F("ready"));
}

void loop() {
  bool busy = receivePacket();
  kw_poll(&device);
  reportWiegand();
  // Only the tick ends an unlock, so the watchdog is fed only while both it and this loop run.
  if (ticked) {
    ticked = false;
    wdt_reset();
    reportSwitches();
    playSignal();
  }
  if (!busy) sleep_mode();
}
