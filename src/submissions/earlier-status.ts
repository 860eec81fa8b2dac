import type { Sql } from '../db/database.ts';
import { STATUS } from '../judge/types.ts';

interface Stored {
  score: number;
  isFinal: number;
  judgement: string;
  extension: string | null;
  recorded: string | null;
}

function verdictLabels(judgement: string): string[] | undefined {
  try {
    const parsed: unknown = JSON.parse(judgement);
    return typeof parsed === 'object' && parsed && 'verdicts' in parsed
      ? Object.keys(parsed.verdicts ?? {})
      : undefined;
  } catch {
    return undefined;
  }
}

function inferStatus({ score, isFinal, judgement, extension }: Stored): string | undefined {
  if (score > 0) return STATUS.scored;
  const labels = verdictLabels(judgement);
  if (!labels) return isFinal ? STATUS.scored : undefined;
  const [label = ''] = labels;
  if (label === STATUS.judgeError || label === STATUS.invalidChecker) return label;
  if (label === '\n') return STATUS.judgeError;
  // Compiler messages are stored as one label, with the newlines around them.
  if (!label.startsWith('\n')) return STATUS.scored;
  return ['c', 'cpp', 'java'].includes(extension ?? '') ? STATUS.compilationError : STATUS.syntaxError;
}

/** The status that the web app overwrote with PENDING, or undefined for a submission that was never judged. */
export async function earlierStatus(sql: Sql, id: number): Promise<string | undefined> {
  const stored = await sql.first<Stored>(
    `SELECT s.pre_score AS score, s.is_final AS isFinal, s.judgement, l.extension,
       (SELECT h.status FROM wq_history h WHERE h.submission_id = s.id AND h.score = s.pre_score ORDER BY h.id DESC LIMIT 1) AS recorded
     FROM submissions s LEFT JOIN languages l ON l.id = s.language_id WHERE s.id = $id`,
    { id },
  );
  return stored && (stored.recorded ?? inferStatus(stored));
}
