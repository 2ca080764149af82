# conda env create -f environment.yml && conda activate orderlearn
name: orderlearn
channels:
  - conda-forge
dependencies:
  - python>=3.14
  - charset-normalizer>=3.5
  - cloudpickle>=3.1
  - ipykernel>=7.4
  - ipywidgets>=8.1
  - joblib>=1.6
  - jupyterlab>=4.7
  - matplotlib>=3.11
  - networkx>=3.7
  - numba>=0.68
  - numpy>=2.5
  - openpyxl>=3.1
  - pandas>=3.1
  - papermill>=2.7
  - pooch>=1.9
  - scikit-learn>=1.10
  - scipy>=1.18
  - seaborn>=0.13.2
  - tqdm>=4.70
  - pip
  - pip:
      - pgmpy>=1.1.2; python_version < '3.15'
      - pyscipopt>=6.4
      - rdata>=1.1
      - -e .
