# The reference firmware: see docs/firmware.md.
#
#   make test          the library on this machine, against the specification's vectors
#   make test-mbedtls  the same on mbedTLS
#   make fuzz          SEED=1 ROUNDS=5000
#   make mega          the sketch for the Arduino Mega 2560
#   make upload        PORT=/dev/ttyACM0
#   make lint

BUILD ?= build
SEED ?= 1
ROUNDS ?= 5000
PORT ?= /dev/ttyACM0
ARDUINO ?= /usr/share/arduino/hardware/arduino/avr

SPECIFICATION := ../../docs/firmware-protocol.md
SKETCH := examples/mega_cabinet
HEADERS := $(wildcard src/*.h test/*.h $(SKETCH)/*.h) Makefile
LIBRARY := $(wildcard src/*.c)
TESTS := test/main.c test/bench.c $(wildcard test/test_*.c)
WARNINGS := -Wall -Wextra -Werror
C99 := -std=c99 -pedantic $(WARNINGS) -Wconversion -Wshadow -Isrc

.PHONY: test test-mbedtls fuzz mega upload lint clean
.SECONDARY:

test: $(BUILD)/tests
	$< $(SPECIFICATION)

test-mbedtls: $(BUILD)/tests-mbedtls
	$< $(SPECIFICATION)

fuzz: $(BUILD)/fuzz
	$< $(SEED) $(ROUNDS)

mega: $(BUILD)/mega.hex
	avr-size $(BUILD)/mega.elf

upload: $(BUILD)/mega.hex
	avrdude -p atmega2560 -c wiring -P $(PORT) -b 115200 -D -U flash:w:$<:i

CPPCHECK := cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --inline-suppr -Isrc
lint:
	$(CPPCHECK) --std=c99 src test
	$(CPPCHECK) --language=c++ --std=c++11 --platform=avr8 --library=avr $(SKETCH)/*.ino

clean:
	rm -rf $(BUILD)

# For this machine.

SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all
host = $(patsubst %.c,$(BUILD)/host/%.o,$(1))

$(BUILD)/host/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(C99) $(SANITIZE) -g1 -c -o $@ $<

$(BUILD)/tests: $(call host,$(TESTS) $(LIBRARY))
	$(CC) $(SANITIZE) -o $@ $^

$(BUILD)/tests-mbedtls: src/kw_crypto_mbedtls.c $(call host,$(TESTS) $(filter-out src/kw_crypto_%,$(LIBRARY)))
	$(CC) $(C99) $(SANITIZE) -DKW_CRYPTO_MBEDTLS -o $@ $^ -lmbedcrypto

$(BUILD)/fuzz: $(call host,test/fuzz.c test/bench.c $(LIBRARY))
	$(CC) $(SANITIZE) -o $@ $^

$(BUILD)/device: $(call host,test/device.c $(LIBRARY))
	$(CC) $(SANITIZE) -o $@ $^

$(BUILD)/emulator: test/emulator.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) -std=c99 $(WARNINGS) -O1 -DBOOTLOADER='"$(ARDUINO)/bootloaders/stk500v2/stk500boot_v2_mega2560.hex"' -o $@ $< -lsimavr

# For the Mega, with those parts of Arduino's core that the sketch uses.

AVR := -mmcu=atmega2560 -Os -flto -ffunction-sections -fdata-sections
AVR_CORE := -DF_CPU=16000000L -DARDUINO=10807 -DARDUINO_AVR_MEGA2560 -DARDUINO_ARCH_AVR -DDECIMAL_DIG=__DECIMAL_DIG__ \
	-I$(ARDUINO)/cores/arduino -I$(ARDUINO)/variants/mega
AVR_CXX := avr-g++ $(AVR) $(AVR_CORE) -std=gnu++11 -fno-exceptions -fno-threadsafe-statics
CORE := main.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp abi.cpp hooks.c wiring.c wiring_digital.c WInterrupts.c

$(BUILD)/avr/src/%.o: src/%.c $(HEADERS)
	@mkdir -p $(@D)
	avr-gcc $(AVR) $(filter-out -Wconversion,$(C99)) -c -o $@ $<

$(BUILD)/avr/%.c.o: $(ARDUINO)/cores/arduino/%.c
	@mkdir -p $(@D)
	avr-gcc $(AVR) $(AVR_CORE) -std=gnu11 -c -o $@ $<

$(BUILD)/avr/%.cpp.o: $(ARDUINO)/cores/arduino/%.cpp
	@mkdir -p $(@D)
	$(AVR_CXX) -c -o $@ $<

$(BUILD)/avr/sketch.o: $(SKETCH)/mega_cabinet.ino $(HEADERS)
	@mkdir -p $(@D)
	$(AVR_CXX) $(WARNINGS) -Isrc -x c++ -c -o $@ $<

$(BUILD)/mega.elf: $(BUILD)/avr/sketch.o $(LIBRARY:%.c=$(BUILD)/avr/%.o) $(CORE:%=$(BUILD)/avr/%.o)
	avr-gcc $(AVR) -Wl,--gc-sections -o $@ $^

$(BUILD)/mega.hex: $(BUILD)/mega.elf
	avr-objcopy -O ihex -R .eeprom $< $@
