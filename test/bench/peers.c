/* Times the two C peers over a file of messages, each after its length in two octets.
   Usage: peers asn1c|libxml2 FILE ROUNDS. Prints microseconds of CPU time a message. */
#include <libxml/parser.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "ChargingMessageType.h"

static unsigned char input[1 << 24];
static char output[1 << 16];
static size_t written;

static int keep(const void *text, size_t size, void *unused) {
  memcpy(output + written, text, size);
  written += size;
  return 0;
}

static void ber_to_xml(const unsigned char *ber, size_t size) {
  ChargingMessageType_t *message = NULL;
  written = 0;
  if (ber_decode(NULL, &asn_DEF_ChargingMessageType, (void **)&message, ber, size).code != RC_OK) abort();
  if (xer_encode(&asn_DEF_ChargingMessageType, message, XER_F_CANONICAL, keep, NULL).encoded < 0) abort();
  ASN_STRUCT_FREE(asn_DEF_ChargingMessageType, message);
}

static void parse_xml(const unsigned char *xml, size_t size) {
  xmlDocPtr document = xmlReadMemory((const char *)xml, size, NULL, NULL, 0);
  if (!document) abort();
  xmlFreeDoc(document);
}

int main(int count, char **arguments) {
  void (*run)(const unsigned char *, size_t) = strcmp(arguments[1], "asn1c") ? parse_xml : ber_to_xml;
  size_t length = fread(input, 1, sizeof input, fopen(arguments[2], "rb"));
  long messages = 0;
  struct timespec start, end;
  /* Round -1 warms up. */
  for (int round = -1; round < atoi(arguments[3]); round++) {
    if (round == 0) clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &start);
    for (size_t at = 0, size; at < length; at += 2 + size, messages += round >= 0) {
      size = input[at] << 8 | input[at + 1];
      run(input + at + 2, size);
    }
  }
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &end);
  printf("%f\n", ((end.tv_sec - start.tv_sec) * 1e6 + (end.tv_nsec - start.tv_nsec) / 1e3) / messages);
}
