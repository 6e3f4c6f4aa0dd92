/* Sockets, waiting, vectors, mappings, directories, patterns and processes. Every socket is the program's own. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <glob.h>
#include <poll.h>
#include <regex.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

static int ready(struct pollfd *watched, int count) { return poll(watched, count, 0); }

static void sockets(void) {
  struct sockaddr_un address = {AF_UNIX, "own.socket"}, peer;
  socklen_t length = sizeof peer;
  int server = socket(AF_UNIX, SOCK_STREAM, 0), client = socket(AF_UNIX, SOCK_STREAM, 0), type, waiting;
  printf("%d ", bind(server, (struct sockaddr *)&address, sizeof address) + listen(server, 1));
  printf("%d ", connect(client, (struct sockaddr *)&address, sizeof address));
  int accepted = accept(server, NULL, NULL);
  getpeername(client, (struct sockaddr *)&peer, &length);
  length = sizeof type;
  getsockopt(client, SOL_SOCKET, SO_TYPE, &type, &length);
  printf("%s %d\n", peer.sun_path, type == SOCK_STREAM);
  unlink(address.sun_path);

  char head[4] = "ab", tail[8] = "cdef", small[8] = "";
  struct iovec parts[2] = {{head, 2}, {tail, 4}};
  printf("%ld ", (long)writev(client, parts, 2));
  struct pollfd watched[2] = {{client, POLLOUT, 0}, {accepted, POLLIN, 0}};
  printf("%d %d ", ready(watched, 2), poll(NULL, 0, 0));
  fd_set readable;
  FD_ZERO(&readable);
  FD_SET(accepted, &readable);
  printf("%d ", select(4096, &readable, NULL, NULL, NULL));
  struct epoll_event event = {EPOLLIN, {0}}, events[2];
  int poller = epoll_create1(0);
  epoll_ctl(poller, EPOLL_CTL_ADD, accepted, &event);
  printf("%d ", epoll_wait(poller, events, 64, 0));
  ioctl(accepted, FIONREAD, &waiting);
  printf("%d %ld ", waiting, (long)recvfrom(accepted, small, 64, MSG_PEEK, NULL, NULL));
  struct iovec one;
  struct msghdr message;
  memset(&message, 0, sizeof message);
  one.iov_base = tail + 1;
  one.iov_len = 6;
  message.msg_iov = &one;
  message.msg_iovlen = 1;
  printf("%ld ", (long)recvmsg(accepted, &message, 0));
  printf("%s %s\n", small, tail);

  struct in_addr number;
  char text[12];
  inet_pton(AF_INET, "192.0.2.1", &number);
  printf("%s %s\n", inet_ntop(AF_INET, &number, text, INET_ADDRSTRLEN), inet_ntoa(number));
}

static void mappings(void) {
  char *bytes = mmap(NULL, 100, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char *failed = mmap64(NULL, 0, PROT_READ, MAP_PRIVATE, -1, 0);
  strcpy(bytes, "mapped");
  printf("%s %d %d ", bytes, bytes[100], failed == MAP_FAILED);
  madvise(bytes, 100, MADV_DONTNEED);
  printf("%d ", bytes[0]);
  printf("%d\n", munmap(bytes, 100));
}

static void patterns(void) {
  regex_t regex;
  regmatch_t matches[2];
  char message[64];
  glob_t found;
  regcomp(&regex, "b(c+)", REG_EXTENDED);
  printf("%d ", regexec(&regex, "abccd", 2, matches, 0));
  printf("%d %d ", matches[1].rm_eo, regexec(&regex, "x", 0, NULL, 0));
  regerror(REG_NOMATCH, &regex, message, sizeof message);
  regfree(&regex);
  printf("%s %d %d ", message, fnmatch("*.c", "a.c", 0), glob("system.[c]", 0, NULL, &found));
  printf("%d\n", (int)found.gl_pathc);
  globfree(&found);
  for (int round = 0; round < 3; round++) {
    DIR *directory = opendir(".");
    rewinddir(directory);
    printf("%d ", readdir(directory) != NULL && dirfd(directory) > 0);
    printf("%d ", closedir(directory));
  }
}

static void streams(void) {
  char *text, line[16] = "", copied[8] = "";
  size_t size;
  FILE *out = open_memstream(&text, &size);
  fputs("one", out);
  fflush(out);
  printf("%s %zu ", text, size);
  fprintf(out, " %d", 2);
  fclose(out);
  FILE *in = fmemopen(text, size, "r");
  printf("%s %s ", text, fgets(line, sizeof line, in));
  fclose(in);
  memccpy(copied, text, ' ', 80);
  free(text);
  struct tm parts = {0};
  printf("%s%s %s %d\n", copied, strerror_r(ENOENT, line, sizeof line), strptime("12:30!", "%H:%M", &parts), parts.tm_min);
}

static int signals;
static void count_signal(int number) { signals += number == SIGUSR1; }

static char assignment[] = "SHARED=before";

static void processes(void) {
  struct sigaction action;
  memset(&action, 0, sizeof action);
  action.sa_handler = count_signal;
  sigemptyset(&action.sa_mask);
  sigaction(SIGUSR1, &action, NULL);
  raise(SIGUSR1);
  signal(SIGUSR1, SIG_IGN);
  raise(SIGUSR1);
  openlog("test", 0, LOG_USER);
  putenv(assignment);
  strcpy(assignment + 7, "after");
  printf("%d %s\n", signals, secure_getenv("SHARED"));
  char *made = malloc(16);
  putenv(strcpy(made, "MADE=a"));
  made[5] = 'b';
  printf("%s ", getenv("MADE"));
  int found = 0;
  for (char **entry = environ; *entry; entry++) {
    if (entry == environ) setenv("ADDED", "1", 1);
    found += strcmp(*entry, "SHARED=after") == 0;
  }
  printf("%d %s\n", found, getenv("ADDED"));
  fflush(NULL);
  char word[8] = "vector";
  char *words[] = {"echo", word, NULL};
  for (int round = 0; round < 2; round++) {
    if (fork() == 0) _exit(round ? execlp("echo", "echo", "list", (char *)NULL) : execvp(words[0], words));
    wait(NULL);
  }
}

int main(void) {
  sockets();
  mappings();
  patterns();
  streams();
  processes();
  return 0;
}
