const PATHS = {
  overview: 'M4 4h7v9H4zM15 4h5v5h-5zM4 17h7v3H4zM15 13h5v7h-5z',
  subscribers: 'M12 12a4 4 0 1 0 0-8 4 4 0 0 0 0 8M5 20c.6-3 3.4-5 7-5s6.4 2 7 5',
  profiles: 'M4 5h16l-6 7.5V20l-4-2v-5.5z',
  servers: 'M4 5h16v6H4zM4 14h16v6H4zM7.5 8h.01M7.5 17h.01',
  permissions: 'M4 4h16v16H4zM4 10h16M10 4v16M13 15l1.5 1.5 3-3',
  import: 'M12 15V4M8 8l4-4 4 4M4 15v5h16v-5',
  snapshots: 'M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5M12 8v4l3 2',
  registrations: 'M7 3h10v18H7zM10 11l1.5 1.5 3-3M12 18h.01',
  cscfs: 'M9 3h6v5H9zM3 16h6v5H3zM15 16h6v5h-6zM12 8v4M6 16v-4h12v4',
  trace: 'M4 3v18M20 3v18M4 8h12m-3-3 3 3-3 3M20 16H8m3-3-3 3 3 3',
  request: 'M4 4l17 8-17 8 3-8zM7 12h6',
  subscriptions: 'M6 17v-6a6 6 0 0 1 12 0v6l1 1H5zM10 21h4',
  deliveries: 'M3 6h18v13H3zM3 7l9 7 9-7',
  faults: 'M13 3 5 14h6l-1 7 9-11h-6z',
  keys: 'M8 19a4 4 0 1 0 0-8 4 4 0 0 0 0 8M11 12l8-8M16 7l3 3',
  settings: 'M4 7h9m4 0h3M4 17h3m4 0h9M13 4.5h4v5h-4zM7 14.5h4v5H7z',
  labs: 'M9 3h6M10 3v7L5 19l1 2h12l1-2-5-9V3M7.5 15h9',
  reference: 'M8 8l-4 4 4 4M16 8l4 4-4 4M13.5 5l-3 14',
  theme: 'M12 20a8 8 0 1 0 0-16 8 8 0 0 0 0 16M12 4v16M12 9l4-3.5M12 14l7-6M12 19l8-7',
  leave: 'M10 4H5v16h5M10 12h10m-4-4 4 4-4 4',
  menu: 'M4 7h16M4 12h16M4 17h16',
  close: 'M6 6l12 12M18 6 6 18',
  plus: 'M12 5v14M5 12h14',
  alert: 'M12 4 3 20h18zM12 10v4m0 3h.01',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
