import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { Pager } from '../model/pager.ts';
import type { PanesScreen } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { Line, Lines } from './line.tsx';
import { rule } from './rule.ts';

interface Size {
  width: number;
  height: number;
}

const SIDE_BY_SIDE_FROM = 110;

function Pane({ pager, title, width, height }: Size & { pager: Pager; title: Span[] }): ReactElement {
  const lines = pager.view(width - 2, height - 1);
  const place = pager.length > lines.length ? `${pager.top + 1}-${pager.top + lines.length} of ${pager.length}` : '';
  return (
    <Box flexDirection="column" width={width} height={height} flexShrink={0}>
      <Lines
        width={width}
        lines={[
          rule(title, `${pager.isFollowing ? 'following ' : ''}${place}`.trim(), width),
          ...lines.map((line) => [' ', ...line]),
        ]}
      />
    </Box>
  );
}

/** All panes at once where there is room, and otherwise the one in focus. */
export function PanesView({ screen, width, height: fullHeight }: Size & { screen: PanesScreen }): ReactElement {
  const { panes, focus } = screen;
  const heading = screen.heading();
  const height = fullHeight - (panes.length > 1 ? 1 : 0);
  const titleOf = (pager: Pager): Span =>
    panes.length === 1 ? [screen.title, 'bold'] : [` ${pager.title} `, pager === panes[focus] ? 'selected' : undefined];
  const pane = (pager: Pager, size: Size): ReactElement => <Pane pager={pager} title={[titleOf(pager)]} {...size} />;
  const [first, second, third] = panes;
  const [left, upper] = [Math.floor(width / 2), Math.floor(height / 2)];
  return (
    <>
      {panes.length > 1 && <Line width={width} spans={[[` ${screen.title}  `, 'bold'], ...heading]} />}
      {first && second && third && panes.length === 3 && width >= SIDE_BY_SIDE_FROM ? (
        <Box columnGap={1}>
          <Box flexDirection="column">
            {pane(first, { width: left, height: upper })}
            {pane(second, { width: left, height: height - upper })}
          </Box>
          {pane(third, { width: width - left - 1, height })}
        </Box>
      ) : (
        <Pane pager={panes[focus] as Pager} title={panes.map(titleOf)} width={width} height={height} />
      )}
    </>
  );
}
