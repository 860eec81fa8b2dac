import { Text, type TextProps } from 'ink';
import { memo, type ReactElement } from 'react';
import { clean, clip, partsOf, type Span, type Tone, widthOf } from '../text.ts';

// Only the terminal's own basic colours, and no yellow or white ink on its own background, which may be light.
const LOOKS: Record<Tone, TextProps> = {
  dim: { dimColor: true },
  bold: { bold: true },
  key: { bold: true, color: 'cyan' },
  accent: { color: 'cyan' },
  good: { color: 'green' },
  bad: { color: 'red' },
  notice: { color: 'magenta' },
  selected: { inverse: true },
  alarm: { color: 'whiteBright', backgroundColor: 'red' },
  warning: { color: 'black', backgroundColor: 'yellow' },
  calm: { color: 'black', backgroundColor: 'green' },
};

interface Props {
  spans: Span[];
  width: number;
}

/** All text reaches the screen through here, cleaned and cut to its width. */
function UnmemoizedLine({ spans, width }: Props): ReactElement {
  const parts: [string, Tone | undefined][] = [];
  let room = width;
  for (const [given, tone] of spans.map(partsOf)) {
    const text = clip(clean(given), room);
    const last = parts.at(-1);
    room -= widthOf(text);
    if (last && last[1] === tone) last[0] += text;
    else if (text) parts.push([text, tone]);
  }
  return (
    <Text>
      {parts.length > 0
        ? parts.map(([text, tone], index) =>
            tone ? (
              <Text key={index} {...LOOKS[tone]}>
                {text}
              </Text>
            ) : (
              text
            ),
          )
        : ' '}
    </Text>
  );
}

export const Line = memo(
  UnmemoizedLine,
  (a, b) => a.width === b.width && JSON.stringify(a.spans) === JSON.stringify(b.spans),
);

export function Lines({ lines, width }: { lines: Span[][]; width: number }): ReactElement[] {
  return lines.map((spans, row) => <Line key={row} spans={spans} width={width} />);
}
