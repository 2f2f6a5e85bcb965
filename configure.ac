AC_INIT([zmemd], [0.1.0])
AC_CONFIG_SRCDIR([src/zmalloc/zmalloc.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
dnl The default flags, cru, draw a warning from a deterministic ar.
AC_SUBST([ARFLAGS], ["${ARFLAGS:-cr}"])
: ${AR_FLAGS=$ARFLAGS}
AM_PROG_AR
LT_INIT
PKG_PROG_PKG_CONFIG

AC_ARG_WITH([malloc],
  [AS_HELP_STRING([--with-malloc=NAME], [zmalloc's back end: jemalloc (default), tcmalloc or libc])],
  [], [with_malloc=jemalloc])
AS_CASE([$with_malloc],
  [jemalloc], [PKG_CHECK_MODULES([MALLOC], [jemalloc >= 5.3])
               MALLOC_CFLAGS="$MALLOC_CFLAGS -DZMALLOC_JEMALLOC"
               ZMALLOC_LIB=jemalloc-`$PKG_CONFIG --modversion jemalloc | sed 's/_.*//'`],
  [tcmalloc], [PKG_CHECK_MODULES([MALLOC], [libtcmalloc_minimal])
               MALLOC_CFLAGS="$MALLOC_CFLAGS -DZMALLOC_TCMALLOC"
               ZMALLOC_LIB=tcmalloc-`$PKG_CONFIG --modversion libtcmalloc_minimal`],
  [libc], [MALLOC_CFLAGS=-DZMALLOC_LIBC
           ZMALLOC_LIB=libc],
  [AC_MSG_ERROR([--with-malloc takes jemalloc, tcmalloc or libc, not "$with_malloc"])])
AC_SUBST([ZMALLOC_LIB])
AC_CONFIG_FILES([src/zmalloc_build.h:src/zmalloc/zmalloc_build.h.in src/zmalloc/zmalloc.pc])
AM_CONDITIONAL([WITH_JEMALLOC], [test "$with_malloc" = jemalloc])
AM_CONDITIONAL([WITH_TCMALLOC], [test "$with_malloc" = tcmalloc])
AM_CONDITIONAL([WITH_LIBC], [test "$with_malloc" = libc])

PKG_CHECK_MODULES([DAEMON], [libevent_core libmicrohttpd libsystemd liblzf])
PKG_CHECK_MODULES([XXHASH], [libxxhash])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes], [have_cmocka=no])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])

# systemd searches both /usr/lib and /usr/local/lib, so the default follows the prefix.
AC_ARG_WITH([systemdsystemunitdir],
  [AS_HELP_STRING([--with-systemdsystemunitdir=DIR], [systemd units [PREFIX/lib/systemd/system]])],
  [], [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AS_CASE([$with_systemdsystemunitdir],
  [yes|no], [AC_MSG_ERROR([--with-systemdsystemunitdir takes a folder])])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNING_CFLAGS="-Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
