project('rankgl', 'c', 'cython', meson_version: '>=1.3', default_options: ['buildtype=release'])

py = import('python').find_installation(pure: false)

checked = get_option('boundscheck') ? 'True' : 'False'
directives = [
  '-Xboundscheck=' + checked,
  '-Xinitializedcheck=' + checked,
  '-Xwraparound=False',
  '-Xcdivision=True',
]
libm = meson.get_compiler('c').find_library('m', required: false)

foreach kernel : ['_columns', '_loops', '_nodewise', '_pivots', '_prox', '_small', '_sqp', '_ssn']
  py.extension_module(
    kernel,
    'rankgl' / kernel + '.pyx',
    cython_args: directives,
    dependencies: libm,
    subdir: 'rankgl',
    install: true,
  )
endforeach

caches = ['__pycache__']
foreach folder : [
  '_additive', '_cleaning', '_design', '_diagnostics', '_fitting', '_inference', '_input',
  '_leverage', '_local', '_objective', '_refinement', '_solver', '_support', '_tuning', 'plot',
]
  caches += folder / '__pycache__'
endforeach

install_subdir(
  'rankgl',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: [
    '_columns.pyx', '_loops.pxd', '_loops.pyx', '_nodewise.pyx', '_pivots.pyx', '_prox.pxd',
    '_prox.pyx', '_small.pyx', '_sqp.pyx', '_ssn.pyx',
  ],
  exclude_directories: caches,
)
