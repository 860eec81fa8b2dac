// Sequelize takes a stack trace for every query, and vitest would map a hundred frames of each to their sources.
Error.stackTraceLimit = 8;
