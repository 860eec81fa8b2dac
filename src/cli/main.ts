#!/usr/bin/env node
import { commandLine, runCommand } from './command-line.ts';
import { addJudgeCommand } from './judge.ts';

await runCommand('wecode', async () => {
  const cli = commandLine('wecode').option('json', { type: 'boolean', default: false, describe: 'Print JSON' });
  addJudgeCommand(cli);
  await cli.demandCommand(1, 'Name a command').parse();
});
