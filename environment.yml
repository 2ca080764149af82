# conda env create -f environment.yml && conda activate orderlearn
name: orderlearn
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - cloudpickle>=3.0
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - matplotlib>=3.8
  - networkx>=3.2
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - pooch>=1.8
  - scikit-learn>=1.6
  - scipy>=1.13
  - seaborn>=0.13.2
  - tqdm>=4.66
  - pip
  - pip:
      - pgmpy>=1.1.2; python_version < '3.15'
      - pyscipopt>=6.3
      - rdata>=1.1
      - -e .
