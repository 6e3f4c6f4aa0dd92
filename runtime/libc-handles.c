/* Objects that the library makes and releases: directories, threads, and the handles of a project's other libraries. */
#include <dirent.h>
#include <errno.h>
#include <glob.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "libc-private.h"

/* Maps, by linear probing. One lock serves them all, and an empty map needs none. */

struct cyc_map_slot {
  const void *key;
  void *value;
};

static pthread_mutex_t map_lock = PTHREAD_MUTEX_INITIALIZER;

static void lock_maps(void) { pthread_mutex_lock(&map_lock); }
static void unlock_maps(void) { pthread_mutex_unlock(&map_lock); }
static void survive_fork(void) { pthread_atfork(lock_maps, unlock_maps, unlock_maps); }

static struct cyc_map_slot *slot_of(const cyc_map *map, const void *key) {
  size_t index = (uintptr_t)key * 0x9E3779B97F4A7C15u >> 32;
  while (map->slots[index &= map->capacity - 1].value && map->slots[index].key != key) index++;
  return &map->slots[index];
}

static void grow(cyc_map *map) {
  cyc_map old = *map;
  map->capacity = old.capacity ? 2 * old.capacity : 16;
  map->slots = cyc_new(NULL, map->capacity * sizeof *map->slots, "cyc-port");
  for (size_t i = 0; i < old.capacity; i++)
    if (old.slots[i].value) *slot_of(map, old.slots[i].key) = old.slots[i];
}

/* The keys that follow may have been pushed along by this one, so each is put in again. */
static void remove_slot(cyc_map *map, struct cyc_map_slot *slot) {
  slot->value = NULL;
  for (size_t i = (size_t)(slot - map->slots) + 1; map->slots[i &= map->capacity - 1].value; i++) {
    struct cyc_map_slot moved = map->slots[i];
    map->slots[i].value = NULL;
    *slot_of(map, moved.key) = moved;
  }
}

void *cyc_map_get(cyc_map *map, const void *key) {
  if (!__atomic_load_n(&map->count, __ATOMIC_ACQUIRE)) return NULL;
  lock_maps();
  void *value = slot_of(map, key)->value;
  unlock_maps();
  return value;
}

void *cyc_map_set(cyc_map *map, const void *key, void *value) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (!value && !__atomic_load_n(&map->count, __ATOMIC_ACQUIRE)) return NULL;
  int saved = errno;
  pthread_once(&once, survive_fork);
  lock_maps();
  if (2 * map->count >= map->capacity) grow(map);
  struct cyc_map_slot *slot = slot_of(map, key);
  void *old = slot->value;
  if (value) *slot = (struct cyc_map_slot){key, value};
  else if (old) remove_slot(map, slot);
  __atomic_store_n(&map->count, map->count + (value != NULL) - (old != NULL), __ATOMIC_RELEASE);
  unlock_maps();
  errno = saved;
  return old;
}

/* Handles. */

static cyc_map closed;

void *cyc_open_handle(void *handle) {
  cyc_map_set(&closed, handle, NULL);
  return handle;
}

void *cyc_handle(const char *at, const char *function, void *handle) {
  if (cyc_map_get(&closed, handle)) cyc_fail(at, "%s: the handle has been closed", function);
  return handle;
}

void *cyc_close_handle(const char *at, const char *function, void *handle) {
  if (handle && cyc_map_set(&closed, handle, &closed)) cyc_fail(at, "%s: the handle has been closed", function);
  cyc_disown(handle);
  return handle;
}

/* Directories. Unported code may have opened another at a closed one's address, and that one has a live descriptor. */

void *cyc_valid_directory(const char *at, const char *function, void *directory) {
  struct stat status;
  if (!cyc_map_get(&closed, directory)) return directory;
  if (!cyc_is_readable(directory) || fstat(dirfd(directory), &status) != 0 || !S_ISDIR(status.st_mode))
    cyc_fail(at, "%s: the directory has been closed", function);
  return cyc_open_handle(directory);
}

int cyc_closedir(const char *at, void *directory) {
  (void)at;
  if (directory) cyc_map_set(&closed, directory, &closed);
  cyc_disown(directory);
#ifdef __GLIBC__
  /* The freed memory must not keep a number that a later descriptor could have. */
  int *fd = directory;
  if (fd && *fd == dirfd(directory)) {
    int result = close(*fd), saved = errno;
    *fd = -1;
    closedir(directory);
    errno = saved;
    return result;
  }
#endif
  return closedir(directory);
}

/* A copy, because the library's entry is shorter than its type, and ends with the next call. */
void *cyc_readdir(const char *at, void *directory) {
  struct dirent *entry = readdir(directory), *copy = entry ? cyc_alloc(sizeof *copy) : NULL;
  if (entry && !copy) cyc_fail(at, "out of memory");
  if (entry) memcpy(copy, entry, offsetof(struct dirent, d_name) + least(strlen(entry->d_name), sizeof entry->d_name - 1));
  return copy;
}

/* Values that C lets a program leave unset. A `pthread_t` is the address of the thread's own record. */

unsigned long cyc_valid_thread(const char *at, const char *function, unsigned long thread) {
  int is_thread = cyc_is_readable((void *)thread);
#if defined __GLIBC__ && defined __x86_64__
  is_thread = is_thread && *(unsigned long *)thread == thread;
#endif
  if (!is_thread) cyc_fail(at, "%s: this is not a thread", function);
  return thread;
}

void *cyc_valid_action(const char *at, const char *function, void *action) {
  uintptr_t handler = action ? (uintptr_t)((struct sigaction *)action)->sa_handler : 0;
  if (handler > (uintptr_t)SIG_HOLD && !cyc_is_readable((void *)handler))
    cyc_fail(at, "%s: the handler is not the address of a function", function);
  return action;
}

void *cyc_valid_paths(const char *at, const char *function, void *paths) {
  char **vector = ((glob_t *)paths)->gl_pathv;
  if (vector && !cyc_is_readable(vector)) cyc_fail(at, "%s: `glob` has not filled this struct", function);
  return paths;
}

/* glibc keeps two pointers in a `pthread_attr_t`: to the top of the stack, and to further attributes. */
void *cyc_valid_attributes(const char *at, const char *function, void *attributes) {
#ifdef __GLIBC__
  enum { stack = 3, further = 5 };
  char **words = attributes;
  if (words && ((words[stack] && !cyc_is_readable(words[stack] - 1)) || (words[further] && !cyc_is_readable(words[further]))))
    cyc_fail(at, "%s: `pthread_attr_init` has not filled these attributes", function);
#endif
  return attributes;
}
