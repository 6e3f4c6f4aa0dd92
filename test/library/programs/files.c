#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* Several calls here overstate the size of their buffer, which is harmless while the data is short. */
static int generous = 1000;

static void streams(const char *path) {
  char small[8], buffer[BUFSIZ], *line = NULL;
  size_t capacity = 0;
  FILE *file = fopen(path, "w+");
  setvbuf(file, buffer, _IOFBF, sizeof buffer);
  fprintf(file, "short\n%300s\na:", "long");
  fwrite("tail", 1, 4, file);
  rewind(file);
  printf("%s", fgets(small, generous, file));
  printf("%d\n", (int)getline(&line, &capacity, file));
  if (getdelim(&line, &capacity, ':', file) > 0) puts(line);
  printf("%zu\n", fread(small, 2, generous, file));
  printf("%d\n", fgets(small, sizeof small, file) == NULL);
  free(line);
  fclose(file);
  for (int i = 0; i < 50; i++) {
    file = fopen(path, "r");
    setbuf(file, NULL);
    if (fscanf(file, "%s", small) != 1) puts("unread");
    fclose(file);
  }
  file = popen("echo piped", "r");
  fputs(fgets(small, sizeof small, file), stdout);
  pclose(file);
}

static void descriptors(const char *path) {
  char small[8] = "";
  int ends[2], fd = open(path, O_RDWR | O_TRUNC);
  struct stat status;
  printf("%d\n", (int)pwrite(fd, "abc", 3, 0));
  printf("%d\n", (int)pread(fd, small, generous, 1));
  if (stat(path, &status) == 0 && utimes(path, NULL) == 0) printf("%s %ld\n", small, (long)status.st_size);
  close(fd);
  if (pipe(ends) == 0 && write(ends[1], "pipe", 4) == 4 && read(ends[0], small, generous) == 4) puts(small);
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && send(ends[1], "pair", 4, 0) == 4)
    if (recv(ends[0], small, generous, 0) == 4) puts(small);
}

static void names(void) {
  char directory[] = "dirXXXXXX", here[4096], there[4096], target[8] = "", host[256];
  if (!mkdtemp(directory) || chdir(directory) != 0 || symlink(".", "self") != 0) return;
  if (readlink("self", target, generous) > 0) puts(target);
  char *made = getcwd(NULL, 0);
  if (getcwd(here, sizeof here)) printf("%d %d\n", strcmp(here, realpath("self", there)), strcmp(made, here));
  printf("%d %d\n", gethostname(host, generous), tmpnam(there) == there);
}

static void list_links(void) {
  DIR *directory = opendir(".");
  for (struct dirent *entry; (entry = readdir(directory));)
    if (entry->d_name[0] != '.') puts(entry->d_name);
  closedir(directory);
}

static void gnu_parts(void) { puts(basename("/usr/lib")); }

#include <libgen.h>

static void parts(void) {
  char deep[] = "/usr/lib/", bare[] = "file", pattern[] = "nameXXXXXX";
  puts(basename(deep));
  printf("%s %s %zu\n", dirname(deep), dirname(bare), strlen(mktemp(pattern)));
}

static void times_of_day(void) {
  time_t when = 86400 * 365;
  struct tm parts;
  struct timeval now;
  char text[26];
  setenv("TZ", "UTC", 1);
  strftime(text, generous, "%Y-%m-%d", gmtime_r(&when, &parts));
  printf("%s %d %s", text, gettimeofday(&now, NULL), asctime(&parts));
  fputs(asctime_r(&parts, text), stdout);
  fputs(ctime_r(&when, text), stdout);
}

int main(void) {
  char path[] = "dataXXXXXX";
  close(mkstemp(path));
  streams(path);
  descriptors(path);
  remove(path);
  names();
  list_links();
  gnu_parts();
  parts();
  times_of_day();
  return 0;
}
