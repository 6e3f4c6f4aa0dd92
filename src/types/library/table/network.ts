import { declare, declareLenient, forEach, type Row } from '../declare.js';

// An address is bytes: each family has a struct of its own, and the length says how much of it there is.
const given = 'const void ?address [[reaches(length)]], unsigned length';
const filled = 'void ?address [[writes(*length), optional]], unsigned *length';

const sets = ['readable', 'writable', 'failed'].map((name) => `void ?${name} [[bits(count), optional]]`).join(', ');

/** Sockets, addresses, and waiting for descriptors. */
export const network: readonly Row[] = [
  ...declare('long send(int fd, const void ?buffer [[reaches(size)]], size_t size, int flags);'),
  ...declare('long recv(int fd, void ?buffer [[writes(size)]], size_t size, int flags);'),

  ...declareLenient(`
    int socketpair(int domain, int type, int protocol, int ?ends [[reaches(2)]]);
    ${forEach('bind connect', `int $(int fd, ${given});`)}
    ${forEach('accept getsockname getpeername', `int $(int fd, ${filled});`)}
    int accept4(int fd, ${filled}, int flags);
    long sendto(int fd, const void ?buffer [[reaches(size)]], size_t size, int flags,
                const void ?address [[reaches(length), optional]], unsigned length);
    long recvfrom(int fd, void ?buffer [[writes(size)]], size_t size, int flags, ${filled});
    long sendmsg(int fd, const struct msghdr @message [[follows(message)]], int flags);
    long recvmsg(int fd, struct msghdr @message [[follows(message)]], int flags) [[scatters]];
    int setsockopt(int fd, int level, int name, const void ?value [[reaches(length), optional]], unsigned length);
    int getsockopt(int fd, int level, int name, void ?value [[writes(*length), optional]], unsigned @length);

    unsigned inet_addr(const char ?text);
    unsigned inet_network(const char ?text);
    int inet_aton(const char ?text, struct in_addr *address);
    char ?@zeroterm inet_ntoa(struct in_addr address);
    int inet_pton(int family, const char ?text, void ?address [[writes(16)]]);
    unsigned if_nametoindex(const char ?name);
    char ?\`r if_indextoname(unsigned index, char ?\`r name [[writes(16)]]) [[into(name)]];

    int getaddrinfo(const char ?host [[optional]], const char ?service [[optional]], const struct addrinfo *hints,
                    struct addrinfo *@raw @found);
    int getnameinfo(${given}, char ?host [[writes(host_size), optional]], unsigned host_size,
                    char ?service [[writes(service_size), optional]], unsigned service_size, int flags);
    ${forEach('gai_strerror hstrerror', 'char ?@zeroterm $(int code);')}
    void herror(const char ?prefix [[optional]]);
    int @__h_errno_location(void);
    struct hostent *gethostbyname(const char ?name);
    struct hostent *gethostbyname2(const char ?name, int family);
    struct hostent *gethostbyaddr(${given}, int family);
    struct servent *getservbyname(const char ?name, const char ?protocol [[optional]]);
    struct servent *getservbyport(int port, const char ?protocol [[optional]]);
    struct protoent *getprotobyname(const char ?name);
    struct protoent *getprotobynumber(int number);

    int epoll_ctl(int fd, int operation, int watched, const struct epoll_event *event);
    int eventfd_read(int fd, unsigned long @value);`),
  ...declareLenient(
    `char ?\`r inet_ntop(int family, const void ?address, char ?\`r text [[writes(size)]], unsigned size) [[into(text)]];`,
    { wrapped: true },
  ),
  ...declareLenient(
    `int poll(struct pollfd ?watched [[reaches(count)]], unsigned long count, int timeout);
     int ppoll(struct pollfd ?watched [[reaches(count)]], unsigned long count, const struct timespec *timeout, const sigset_t *mask);
     int select(int count, ${sets}, struct timeval *timeout);
     int pselect(int count, ${sets}, const struct timespec *timeout, const sigset_t *mask);
     int epoll_wait(int fd, struct epoll_event ?events [[writes(count)]], int count, int timeout);
     int epoll_pwait(int fd, struct epoll_event ?events [[writes(count)]], int count, int timeout, const sigset_t *mask);`,
    { blocks: true },
  ),
];
