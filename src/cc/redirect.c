/* Preloaded into every process of a build. In one that is a C or C++ compiler, it starts `cyc-port cc` in the
   compiler's place, so it makes no difference whether the build says $(CC), gcc or /usr/bin/cc, and the build's own
   files never come to name anything of ours. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

/* Whether a file is called one of `names`, but for a target before it and a version after it. */
static int is_called(const char *path, const char *const *names) {
  const char *start = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
  const char *end = start + strlen(start);
  while (end > start && strchr("0123456789.-", end[-1])) end--;
  for (; *names; names++) {
    size_t length = strlen(*names);
    if ((size_t)(end - start) < length || memcmp(end - length, *names, length) != 0) continue;
    if (end - length == start || end[-(long)length - 1] == '-') return 1;
  }
  return 0;
}

/* A project may build a program of its own that is called cc, so the name alone does not do. */
static int is_compiler(void) {
  static const char *const called[] = {"cc", "c++", "gcc", "g++", "clang", "clang++", NULL};
  static char real[PATH_MAX];
  if (!is_called(program_invocation_name, called) || readlink("/proc/self/exe", real, sizeof real - 1) < 0) return 0;
  return is_called(real, called + 2) || (is_called(real, called) && strncmp(real, "/usr/", 5) == 0);
}

/* Not every C library passes the arguments to a constructor. The first `spare` places of the result are free. */
static char **read_arguments(size_t spare) {
  int file = open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
  char *text = NULL;
  size_t length = 0;
  ssize_t count;
  do {
    if (!(text = realloc(text, length + 65536)) || (count = read(file, text + length, 65536)) < 0) return NULL;
    length += count;
  } while (count > 0);
  char **arguments = calloc(spare + length + 1, sizeof *arguments);
  for (size_t at = 0; arguments && at < length; at += strlen(text + at) + 1) arguments[spare++] = text + at;
  return arguments;
}

__attribute__((constructor)) static void redirect(void) {
  char *node = getenv("CYC_PORT_NODE"), *driver = getenv("CYC_PORT_DRIVER");
  if (!node || !driver || getenv("CYC_PORT_INSIDE_CC") || !is_compiler()) return;
  char *compiler = (char *)getauxval(AT_EXECFN);
  char **arguments = read_arguments(1);
  if (arguments && (compiler[0] == '/' || asprintf(&compiler, "%s/%s", getcwd(NULL, 0), compiler) >= 0)) {
    arguments[0] = node;
    arguments[1] = driver;
    setenv("CYC_PORT_CC", compiler, 1);
    /* Node would parse them all at every start, and a compile has no use for them. */
    unsetenv("NODE_EXTRA_CA_CERTS");
    execv(node, arguments);
  }
  perror("cyc-port: cannot take the compiler's place");
  _exit(127);
}
