import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { Console } from '../console.ts';
import { Clicks } from '../model/clicks.ts';
import type { Size } from '../terminal/frames.ts';
import { LoginView, paletteOf, questionOf } from './boxes.tsx';
import { footerLines } from './footer.ts';
import { headerLines } from './header.ts';
import { Lines } from './line.tsx';
import { PanesView } from './panes.tsx';
import { tableLines } from './table.ts';

const SMALLEST: Size = { columns: 50, rows: 16 };
const SIDE_PANE = { fromColumns: 160, width: 62 };

export function App({ model, columns: width, rows }: Size & { model: Console }): ReactElement {
  const { screen, asking, palette, clicks, navigation } = model;
  clicks.clear();
  model.followWait();
  if (width < SMALLEST.columns || rows < SMALLEST.rows)
    return <Lines width={width} lines={[['This window is too small.'], ['Make it 80x24, or press q.']]} />;
  if (model.needsLogin) return <LoginView model={model} width={width} height={rows} />;
  const header = headerLines(model, width, rows);
  const box = asking ? questionOf(asking, width) : palette && paletteOf(palette, width, rows);
  // A question that is being answered matters more than the header.
  if (box) header.splice(Math.max(0, rows - box.height - 5));
  const top = header.length;
  const height = rows - header.length - (box?.height ?? 0) - 2;
  const hasSide = navigation.wantsSide && width >= SIDE_PANE.fromColumns;
  navigation.followSelection(hasSide);
  const side = hasSide ? navigation.side : undefined;
  const tableWidth = side ? width - SIDE_PANE.width - 1 : width;
  const table = 'list' in screen ? tableLines(screen, { width: tableWidth, height }, model) : [];
  const footer = footerLines(model, width);
  // What a question is about must not change under it.
  const targets = model.isModal ? new Clicks() : clicks;
  targets.add(0, 0, [...header, ...table]);
  clicks.add(0, rows - 2, footer);
  return (
    <Box flexDirection="column" width={width} height={rows}>
      <Lines lines={header} width={width} />
      <Box height={height} flexShrink={0} columnGap={1}>
        <Box flexDirection="column" width={tableWidth} flexShrink={0}>
          {'list' in screen ? (
            <Lines lines={table} width={tableWidth} />
          ) : (
            <PanesView screen={screen} place={{ x: 0, y: top, width, height }} clicks={targets} />
          )}
        </Box>
        {side && (
          <Box flexDirection="column">
            <PanesView
              screen={side}
              place={{ x: tableWidth + 1, y: top, width: SIDE_PANE.width, height }}
              clicks={targets}
            />
          </Box>
        )}
      </Box>
      {box?.view}
      <Lines lines={footer} width={width} />
    </Box>
  );
}
