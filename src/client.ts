// wecode-queue/client. Whatever is exported here is kept working in every later release.

export type { Input, Output, Route } from './control/api/index.ts';
export { type Client, type ConnectOptions, connect, Refused, Unreachable } from './control/client.ts';
