export * from './buttons.tsx';
export * from './icons.tsx';
export * from './loader.tsx';
export * from './parts.tsx';
export * from './search.tsx';
export * from './table.tsx';
export * from './toast.tsx';
