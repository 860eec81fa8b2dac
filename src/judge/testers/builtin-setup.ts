import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { LocalSettings } from '../../config/settings.ts';
import { privateFolder } from '../../config/state-folder.ts';
import { raiseSoftLimits } from '../../support/rlimits.ts';
import { findProgram, TOOLBOX } from '../sandbox/bubblewrap.ts';
import { addToToolbox, prepareSandbox } from '../sandbox/toolbox.ts';
import { toolchainsFolder } from '../toolchains/store.ts';
import type { BuiltinSetup } from './builtin-tester.ts';

export type JudgeSettings = Pick<LocalSettings, 'state' | 'wecode' | 'languages' | 'toolchainFolders'>;

/** The system's node where there is one, else a copy of ours: the sandbox sees nothing under a home folder. */
async function nodeCommand(toolbox: string): Promise<string> {
  if (findProgram('node')) return 'node';
  const name = `node-${process.version}`;
  await addToToolbox(toolbox, name, (draft) => copyFile(process.execPath, draft));
  return `${TOOLBOX}/${name}`;
}

/** `dataFolder` holds tests and submissions, and like Wecode's own folder and ours is hidden from programs. */
export async function prepareBuiltinTester(settings: JudgeSettings, dataFolder: string): Promise<BuiltinSetup> {
  const { state, wecode, toolchainFolders } = settings;
  raiseSoftLimits();
  const sandbox = await prepareSandbox(state, {
    toolchainFolders,
    hidden: [state, dataFolder, ...(wecode ? [wecode] : [])],
  });
  return {
    sandbox,
    cacheFolder: join(privateFolder(state), 'builds'),
    languages: {
      config: settings.languages,
      node: await nodeCommand(sandbox.toolbox),
      toolchainsFolder: toolchainsFolder(state),
    },
  };
}
