import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { Clicks } from '../model/clicks.ts';
import type { Pager } from '../model/pager.ts';
import type { PanesScreen } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { Line, Lines } from './line.tsx';
import { rule } from './rule.ts';

interface Place {
  x: number;
  y: number;
  width: number;
  height: number;
}

const SIDE_BY_SIDE_FROM = 110;

function Pane({
  pager,
  title,
  place,
  clicks,
}: {
  pager: Pager;
  title: Span[];
  place: Place;
  clicks: Clicks;
}): ReactElement {
  const { x, y, width, height } = place;
  const shown = pager.view(width - 2, height - 1);
  const range = pager.length > shown.length ? `${pager.top + 1}-${pager.top + shown.length} of ${pager.length}` : '';
  const lines = [
    rule(title, `${pager.isFollowing ? 'following ' : ''}${range}`.trim(), width),
    ...shown.map((line) => [' ', ...line]),
  ];
  clicks.add(x, y, lines);
  return (
    <Box flexDirection="column" width={width} height={height} flexShrink={0}>
      <Lines width={width} lines={lines} />
    </Box>
  );
}

/** All panes at once where there is room, and otherwise the one in focus. */
export function PanesView({
  screen,
  place,
  clicks,
}: {
  screen: PanesScreen;
  place: Place;
  clicks: Clicks;
}): ReactElement {
  const { panes, focus } = screen;
  const { x, width } = place;
  const headingRows = panes.length > 1 ? 1 : 0;
  const y = place.y + headingRows;
  const height = place.height - headingRows;
  const titleOf = (pager: Pager): Span =>
    panes.length === 1
      ? [screen.title, 'bold']
      : [
          ` ${pager.title} `,
          pager === panes[focus] ? 'selected' : undefined,
          () => Object.assign(screen, { focus: panes.indexOf(pager) }),
        ];
  const pane = (pager: Pager, own: Place, titles = [pager]): ReactElement => (
    <Pane pager={pager} title={titles.map(titleOf)} place={own} clicks={clicks} />
  );
  const [first, second, third] = panes;
  const left = Math.floor(width / 2);
  const upper = Math.floor(height / 2);
  return (
    <>
      {panes.length > 1 && <Line width={width} spans={[[` ${screen.title}  `, 'bold'], ...screen.heading()]} />}
      {first && second && third && panes.length === 3 && width >= SIDE_BY_SIDE_FROM ? (
        <Box columnGap={1}>
          <Box flexDirection="column">
            {pane(first, { x, y, width: left, height: upper })}
            {pane(second, { x, y: y + upper, width: left, height: height - upper })}
          </Box>
          {pane(third, { x: x + left + 1, y, width: width - left - 1, height })}
        </Box>
      ) : (
        pane(panes[focus] as Pager, { x, y, width, height }, panes)
      )}
    </>
  );
}
