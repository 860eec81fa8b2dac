// What tests need from the build to run a daemon in their own process. It is no part of the library.
export { loadSettings } from '../src/config/settings.ts';
export { createLogger } from '../src/support/log.ts';
export { runDaemon } from './daemon.ts';
