import { createRequire } from 'node:module';

export function ownVersion(): string {
  return (createRequire(import.meta.url)('wecode-queue/package.json') as { version: string }).version;
}
