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

# Each kernel lies beside its driver.
kernels = {
  '_prox': '',
  '_ssn': '',
  '_tables': '_additive',
  '_columns': '_design',
  '_nodewise': '_inference',
  '_bounds': '_solver/certificate',
  '_steps': '_solver/accelerators/admm',
  '_program': '_solver/accelerators/sqp',
  '_pivots': '_solver/accelerators/simplex',
}
sources = ['_prox.pxd', '_solver/certificate/_bounds.pxd', '_solver/accelerators/admm/_steps.pxd']
foreach kernel, folder : kernels
  sources += folder / kernel + '.pyx'
  py.extension_module(
    kernel,
    'rankgl' / sources[-1],
    cython_args: directives,
    dependencies: libm,
    subdir: 'rankgl' / folder,
    install: true,
  )
endforeach

caches = ['__pycache__']
foreach folder : [
  '_additive', '_cleaning', '_design', '_diagnostics', '_fitting', '_inference', '_input',
  '_leverage', '_local', '_objective', '_refinement', '_solver', '_solver/accelerators',
  '_solver/accelerators/admm', '_solver/accelerators/bfgs', '_solver/accelerators/interior',
  '_solver/accelerators/simplex',
  '_solver/accelerators/sqp', '_solver/certificate', '_solver/paper', '_support', '_tuning', 'plot',
]
  caches += folder / '__pycache__'
endforeach

install_subdir(
  'rankgl',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: sources,
  exclude_directories: caches,
)
