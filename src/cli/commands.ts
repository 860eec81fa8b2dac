import { chosenState, TARGET_OPTIONS } from '../control/target.ts';
import { commandLine } from '../support/command-line.ts';
import { addAccountCommands } from './accounts.ts';
import { addAdoptionCommands } from './adopt.ts';
import { addAlertCommands } from './alerts.ts';
import { addAssignmentCommands } from './assignments.ts';
import { addBackupCommands } from './backup.ts';
import { addConfigureCommand } from './configure.ts';
import { addGradeCommands } from './grades.ts';
import { addJobGroup } from './jobs.ts';
import { addJudgeCommand } from './judge.ts';
import { addOperateCommands } from './operate.ts';
import { addClassCommands } from './people.ts';
import { addProblemCommands } from './problems.ts';
import { addRejudgeCommand } from './rejudge.ts';
import { addSubmissionCommands } from './removals.ts';
import { addReportCommand } from './report.ts';
import { addScoreboardCommand } from './scoreboard.ts';
import type { Cli } from './session.ts';
import { addSimilarCommand } from './similar.ts';
import { addStudentCommands } from './student.ts';
import { addOutdatedCommand } from './versions.ts';
import { addWatchCommands } from './watch.ts';

/** By the title of a task, the functions that add its commands. */
export const TASKS: Record<string, ((cli: Cli) => void)[]> = {
  'Watch the judge': [
    addWatchCommands,
    addOutdatedCommand,
    addAlertCommands,
    addScoreboardCommand,
    addSimilarCommand,
    addReportCommand,
  ],
  'Act on the queue': [addOperateCommands, addRejudgeCommand],
  'Set up problems and a course': [
    addProblemCommands,
    addConfigureCommand,
    addJudgeCommand,
    addAssignmentCommands,
    addGradeCommands,
    addClassCommands,
    addSubmissionCommands,
    addBackupCommands,
  ],
  'For students': [addStudentCommands],
  Accounts: [addAccountCommands],
  'Move a Wecode site over': [addAdoptionCommands],
  'Background jobs': [addJobGroup],
};

/** The parser of `wecode`, with all of its commands. */
export function wecodeCommandLine(args: string[]): Cli {
  const cli = commandLine('wecode', args).options({
    json: { type: 'boolean', default: false, describe: 'Print JSON' },
    ...TARGET_OPTIONS,
  });
  cli.middleware((flags) => {
    // A service that is being installed has no state folder yet.
    if (flags._[0] !== 'service') flags.state = chosenState(flags);
  });
  for (const addCommands of Object.values(TASKS).flat()) addCommands(cli);
  return cli
    .completion('completion', 'Print a script for shell completion')
    .epilogue('Exits with 0 on success, 1 on failure and 2 after a mistake on the command line.')
    .recommendCommands()
    .demandCommand(1, 'Name a command');
}
