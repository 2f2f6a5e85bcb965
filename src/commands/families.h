/* Every family of commands, one a line, in the order of the reference page. Define FAMILY(name)
 * before including this; each is a `const struct command_family name_family` in its own file. */
FAMILY(config)
