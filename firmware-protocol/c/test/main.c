/* Runs the library's tests. Its argument is the path of firmware-protocol.md. */
#include "check.h"
#include "tests.h"

int main(int argc, char **argv) {
  CHECK(argc == 2);
  test_crypto();
  test_vectors(argv[1]);
  test_session();
  test_identity();
  printf("ok %s\n", argv[0]);
  return 0;
}
