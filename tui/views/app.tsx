import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { Console } from '../console.ts';
import type { Size } from '../terminal/frames.ts';
import { LoginView, questionOf } from './boxes.tsx';
import { footerLines } from './footer.ts';
import { headerLines } from './header.ts';
import { Lines } from './line.tsx';
import { PanesView } from './panes.tsx';
import { tableLines } from './table.ts';

const SMALLEST: Size = { columns: 50, rows: 16 };

export function App({ model, columns: width, rows }: Size & { model: Console }): ReactElement {
  if (width < SMALLEST.columns || rows < SMALLEST.rows)
    return <Lines width={width} lines={[['This window is too small.'], ['Make it 80x24, or press q.']]} />;
  if (model.needsLogin) return <LoginView model={model} width={width} height={rows} />;

  const { screen, asking } = model;
  const [header, question] = [headerLines(model, width, rows), asking && questionOf(asking, width)];
  // A question that is being answered matters more than the header.
  if (question) header.splice(Math.max(0, rows - question.height - 5));
  const height = rows - header.length - (question?.height ?? 0) - 2;
  return (
    <Box flexDirection="column" width={width} height={rows}>
      <Lines lines={header} width={width} />
      <Box flexDirection="column" height={height} flexShrink={0}>
        {'list' in screen ? (
          <Lines lines={tableLines(screen, { width, height }, model)} width={width} />
        ) : (
          <PanesView screen={screen} width={width} height={height} />
        )}
      </Box>
      {question?.view}
      <Lines lines={footerLines(model, width)} width={width} />
    </Box>
  );
}
