/* The groups of tests, one file each. */
#ifndef TESTS_H
#define TESTS_H

void test_crypto(void);
void test_vectors(const char *specification);
void test_session(void);
void test_identity(void);

#endif
