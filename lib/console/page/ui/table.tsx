import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { Rows } from '../api/gateway.ts';
import { Button } from './buttons.tsx';
import { Load, type LoadOptions } from './loader.tsx';
import { counted } from './text.tsx';

/** By heading. The column `Actions` is set at the right, and its heading is only read aloud. */
export type Columns<Row> = Record<string, (row: Row, index: number) => ComponentChildren>;

interface Layout<Row> {
  columns: Columns<Row>;
  /** What is shown where there are no rows. */
  empty?: ComponentChildren;
}

export function Table<Row>({ rows, columns, empty }: Layout<Row> & { rows: Row[] }) {
  if (rows.length === 0) return empty;
  const headings = Object.keys(columns).map((name) => (name === 'Actions' ? <span class="unseen">{name}</span> : name));
  const heading = (name: ComponentChildren) => <th scope="col">{name}</th>;
  // On a narrow screen the rows are stacked, and each cell carries its heading.
  const cells = (row: Row, index: number) =>
    Object.entries(columns).map(([name, content]) => (
      <td data-heading={name === 'Actions' ? undefined : name}>
        <div class={name === 'Actions' ? 'actions' : undefined}>{content(row, index)}</div>
      </td>
    ));
  const line = (row: Row, index: number) => <tr>{cells(row, index)}</tr>;
  return (
    <div class="scroll list">
      <table>
        <thead>
          <tr>{headings.map(heading)}</tr>
        </thead>
        <tbody>{rows.map(line)}</tbody>
      </table>
    </div>
  );
}

interface ListProps<Row> extends Layout<Row>, LoadOptions {
  /** What a row is, for a list that comes with a count. */
  noun?: string;
  /** Gives at least `count` rows, if there are so many. */
  from(count: number): Promise<Rows<Row> | Row[]>;
}

/** A table that loads its rows, and more of them on request. */
export function List<Row>({ from, every, watch = [], noun = 'row', ...layout }: ListProps<Row>) {
  const [count, setCount] = useState(1);
  const show = (loaded: Rows<Row> | Row[]) => {
    const {
      rows,
      nextCursor,
      count: total,
      countIsExact,
    }: Rows<Row> = Array.isArray(loaded) ? { rows: loaded } : loaded;
    const more = <Button label="Show more" onClick={() => setCount(rows.length + 1)} />;
    const tally = `${countIsExact ? '' : 'At least '}${counted(total ?? 0, noun)}`;
    return [
      rows.length > 0 && total !== undefined && (
        <p class="tally" role="status">
          {tally}
        </p>
      ),
      <Table rows={rows} {...layout} />,
      nextCursor && <div class="more">{more}</div>,
    ];
  };
  return (
    <div class="card">
      <Load from={() => from(count)} show={show} every={every} watch={[count, ...watch]} />
    </div>
  );
}
