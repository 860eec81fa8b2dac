import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toolchainsFolder } from '../toolchains/store.ts';
import { type JudgeSettings, prepareBuiltinTester } from './builtin-setup.ts';
import type { BuiltinSetup } from './builtin-tester.ts';

/** A temporary folder that is removed when this process exits. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'wecode-'));
  // The sandbox's user, under root, must be able to pass through.
  chmodSync(folder, 0o711);
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(1));
  return folder;
}

/**
 * A tester for a command that runs beside a daemon. It works in a scratch folder, since root would leave files in the
 * state folder that the daemon cannot replace.
 */
export async function prepareScratchTester(settings: JudgeSettings, dataFolder: string): Promise<BuiltinSetup> {
  const setup = await prepareBuiltinTester({ ...settings, state: scratchFolder() }, dataFolder);
  setup.sandbox.hidden.push(settings.state);
  setup.languages.toolchainsFolder = toolchainsFolder(settings.state);
  return setup;
}
